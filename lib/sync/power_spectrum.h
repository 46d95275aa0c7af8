// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer/equalizer.h"
#include "modem/fft.h"
#include "modem/samples.h"

#include <optional>

namespace gr::berd {

/// The highest frequency, in cycles a sample.
constexpr double nyquist = 0.5;

/// The value that this share of the others lie below.
float quantile(std::vector<float> values, double share);

/// A filter that brings out a symbol-rate line, and the rates that it suits, in cycles a sample.
struct band_filter {
    /// The highest rate of a filter that passes one band, over the width of that.
    static constexpr double rate_over_width = 1.3;

    const char* name;           ///< for the trace
    std::vector<float> weights; ///< of the amplitude, for each cell of a power_spectrum
    double lowest_rate = 0, highest_rate = 1;

    /// Whether the line is that of the envelope's kurtosis, and not of its power.
    bool by_kurtosis = false;
};

/// How a band compares with the rest of the spectrum. Pilots, frames and harmonics make lines too,
/// at rates that match no band which stands out.
struct band_contrast {
    /// It must be above the lower of its neighbours by more than a flat spectrum's ripple, and hold
    /// a fair share of all that is above the noise.
    static constexpr double least_rise = 1.02, least_share = 0.05;

    /// The other neighbour may be another signal, but one well above it is this signal's own band.
    static constexpr double least_beside_higher = 0.8;

    /// A band that nearly fills the spectrum must dip clearly between its edges. Symbols that are
    /// samples already ripple, and their frames make lines at such rates.
    static constexpr double least_rise_over_gap = 1.25;

    double needed_rise;
    double over_lower, over_higher; ///< its level over each neighbour's
    double share;                   ///< of the power above the noise

    bool stands_out() const
    {
        return over_lower > needed_rise && over_higher > least_beside_higher && share > least_share;
    }
};

/// Welch's estimate of the power spectrum, and what it shows of a signal's band. Frequencies are in
/// cycles a sample, and cells are in an FFT's order.
class power_spectrum
{
public:
    power_spectrum() = default;

    /// `values` have been scaled by `gain`.
    power_spectrum(const samples& values, float gain, fft_cache& transforms);

    float floor() const { return d_floor; } ///< the noise's level

    /// The largest departure from a flat spectrum, over the most that chance gives white noise.
    float unevenness() const { return d_unevenness; }
    bool is_flat() const { return d_unevenness <= 1; }

    /// The share of the band that the power above the floor would fill, were it level.
    double occupancy() const;

    /// Whether an earlier one, of as many samples, is the same but for chance.
    bool resembles(const power_spectrum& earlier) const;

    /// The mean level of the band of one symbol rate around a centre.
    double level(double centre, double rate) const;

    /// The centre, near a guess, at which a band of that width holds the most power.
    double band_centre(double guess, double rate) const;

    band_contrast contrast(double centre, double rate) const;

    /// The signal's amplitude over the total power. That keeps down bare noise and tones, and
    /// stresses the edges, where the line comes from.
    band_filter filter_by_snr() const;

    /// Passes only the band that stands out most, if that is narrow. The first filter lets in a
    /// little of all the rest, which is then too much.
    std::optional<band_filter> filter_narrow_band(bool positive_only) const;

    /// Passes only the edges of the widest band, and whitens them. It finds a line that a small
    /// roll-off, or echoes that cancel there, leave far too weak for the first.
    band_filter filter_at_edges(bool positive_only) const;

    /// Passes the widest band, for the line in its kurtosis. A pulse with no roll-off has that too.
    band_filter filter_for_kurtosis(bool positive_only) const;

    /// Pass the band that is nearest to a frequency, if within half its width: up to its first
    /// valleys, and then up to the floor. Each comes with its centre. There are none for a lone
    /// band.
    std::vector<std::pair<band_filter, double>> filters_near(double frequency,
                                                             bool positive_only) const;

    /// The middle of that band, and its width.
    std::pair<double, double> widest_band(bool positive_only) const;

private:
    /// In cells from the lowest frequency up, and the level that bounds it.
    std::pair<range, float> widest_run(std::span<const float> powers, bool positive_only) const;

    /// Between two offsets from a centre, in symbol rates.
    double level(double centre, double rate, double from, double to) const;
    std::vector<float> smoothed() const;

    std::vector<float> d_cells;
    std::vector<double> d_cumulative;
    float d_segments = 0, d_floor = 0, d_gain = 1, d_unevenness = 0;
};

} // namespace gr::berd
