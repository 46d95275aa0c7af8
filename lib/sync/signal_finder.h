// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/power_spectrum.h"
#include "sync/sample_store.h"

#include <gnuradio/berd/front_end.h>

namespace gr::berd {

/// A linear modulation, as its spectrum shows it.
struct signal_shape {
    double sps = 1; ///< 1: there is no pulse
    double frequency = 0;
    double rolloff = 0;
    cfloat offset = 0; ///< DC
    float gain = 1;    ///< brings the samples to about unit power
    float noise = 0;   ///< power in one sample, at that gain
};

/// Finds a signal by the line at its symbol rate in the spectrum of its envelope.
class signal_finder
{
public:
    /// Takes in samples, and says whether they are anything but white noise, or nothing.
    bool survey(const sample_store& store, stretch part);

    const power_spectrum& density() const { return d_density; }

    /// The signal among samples that are not white. This is the dear step.
    std::optional<signal_shape> find_line(const signal_hints& hints);

    /// With no line, samples that fill the band and are flatter than noise are symbols already.
    bool holds_symbols();

private:
    struct line {
        double rate;
        float strength;
    };

    void load(const sample_store& store, stretch part);
    std::optional<signal_shape> best_band(const signal_hints& hints);
    float duty() const;
    void take_spectrum(double shift, std::vector<cfloat>& out);
    std::vector<line> envelope_lines(power_spectrum::filter filter, double sps, bool hinted);

    fft_cache d_transforms;
    signal_shape d_level; ///< only its offset and gain
    samples d_samples, d_scratch;
    bool d_real = false;
    power_spectrum d_density;
    std::vector<cfloat> d_spectrum, d_shifted;
};

} // namespace gr::berd
