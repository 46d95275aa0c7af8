// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/fft.h"
#include "modem/samples.h"

namespace gr::berd {

/// The value that this share of the others lie below.
float quantile(std::vector<float> values, double share);

/// Welch's estimate of the power spectrum, and what it shows of a signal's band. Frequencies are in
/// cycles a sample, and cells are in an FFT's order.
class power_spectrum
{
public:
    /// `values` have been scaled by `gain`.
    void measure(const samples& values, float gain, fft_cache& transforms);

    float floor() const { return d_floor; } ///< the noise's level
    float peak() const;

    bool is_flat() const;

    /// Whether an earlier one, of as many samples, is the same but for chance.
    bool resembles(const power_spectrum& earlier) const;

    /// The mean level between two offsets from a centre, in symbol rates.
    double level(double centre, double rate, double from = -0.5, double to = 0.5) const;

    /// Whether a band rises above what is beside it, and holds a fair share of all that does.
    /// Pilots, frames and harmonics make lines too, at rates that match no such band.
    bool stands_out(double centre, double rate) const;

    /// Weights for the cells, and the symbol rates that they suit.
    struct filter {
        std::vector<float> weights;
        double lowest = 0, highest = 1;
    };

    /// A filter that brings out the symbol-rate line: the signal's amplitude over the total power.
    /// That keeps down bare noise and tones, and stresses the edges, where the line comes from.
    filter filter_by_snr() const;

    /// Another, which passes only the edges of the widest band, and whitens them. It finds a line
    /// that a small roll-off, or echoes that cancel there, leave far too weak for the first.
    filter filter_at_edges(bool positive_only) const;

private:
    std::vector<float> smoothed() const;

    std::vector<float> d_cells, d_taper;
    std::vector<double> d_cumulative;
    float d_segments = 0, d_floor = 0, d_gain = 1;
};

} // namespace gr::berd
