// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/fft.h"
#include "sync/sample_store.h"

#include <gnuradio/berd/front_end.h>

#include <map>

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
    std::optional<signal_shape> find(const sample_store& store, stretch part,
                                     const signal_hints& hints);

    /// Whether the last samples were white noise, or nothing.
    bool saw_nothing() const { return d_flat; }

private:
    struct line {
        double rate;
        float strength;
    };

    fft& transform(int size, bool forward);
    signal_shape load(const sample_store& store, stretch part);
    bool measure_density();
    void take_spectrum(double shift, std::vector<cfloat>& out);
    std::vector<line> envelope_lines(double sps, bool hinted, float depth);
    double density_around(double centre, double rate, double from, double to) const;
    bool stands_out(double rate, double centre) const;
    bool is_symbol_rate_stream() const;

    std::map<int, fft> d_transforms;
    samples d_samples, d_shifted_samples;
    bool d_real = false, d_flat = true;
    std::vector<float> d_density, d_taper;
    std::vector<double> d_cumulative; ///< of the density, over four turns
    float d_floor = 0;
    std::vector<cfloat> d_spectrum, d_shifted;
};

} // namespace gr::berd
