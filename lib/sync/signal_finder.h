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
    cfloat offset = 0;  ///< DC
    float gain = 1;     ///< brings the samples to about unit power
    float noise = 0;    ///< power in one sample, at that gain
    float strength = 0; ///< of the symbol-rate line over its surroundings
};

/// Finds a signal by the line at its symbol rate in the spectrum of its envelope.
class signal_finder
{
public:
    std::optional<signal_shape> find(const sample_store& store, stretch part,
                                     const signal_hints& hints);

private:
    struct line {
        double rate;
        float strength;
    };

    fft& transform(int size, bool forward);
    signal_shape load(const sample_store& store, stretch part);
    bool measure_density();
    void take_spectrum(double shift, std::vector<cfloat>& out);
    std::vector<line> envelope_lines(double sps);
    bool is_symbol_rate_stream() const;

    std::map<int, fft> d_transforms;
    samples d_samples, d_shifted_samples;
    bool d_real = false;
    std::vector<float> d_density, d_taper;
    float d_floor = 0;
    std::vector<cfloat> d_spectrum, d_shifted;
};

} // namespace gr::berd
