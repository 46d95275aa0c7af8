// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/power_spectrum.h"

#include <algorithm>

namespace gr::berd {

/// A line in the spectrum of the squared envelope. A linear modulation has one at its symbol rate.
struct envelope_line {
    double rate = 0;    ///< in cycles a sample
    float strength = 0; ///< its power over the mean of the bins around it
};

/// For a sample's power over the mean: a measure whose mean is 0 for Gaussian noise of about that
/// power, and is highest at the instants of a steady signal's symbols. It is 4 p - p^2 - 2, the
/// negative of the excess kurtosis, held level for the rare samples that would rule it.
inline float steadiness(float power)
{
    constexpr float slope = 4, highest = 6;
    power = std::min(power, highest);
    return power * (slope - power) - 2;
}

/// The samples whose FFT is `spectrum`, filtered, at twice their rate so that a square does not
/// alias, and moved up by half of their own. With `positive_only`, as for real samples, the
/// negative frequencies are left out. They lie in an inverse transform.
fft& filtered_samples(std::span<const cfloat> spectrum, const band_filter& filter,
                      bool positive_only, fft_cache& transforms);

/// The mean of the noise in some bins' powers, which lines among them do not raise.
float noise_level(std::vector<float> powers);

/// In bins: the likeliest frequency of a line near a pair of them. Their heights alone may put a
/// weak line on the wrong side of a bin, and half a bin of error hides the band's edges.
double place_of_line(std::span<const cfloat> spectrum, int pair);

struct envelope_search {
    std::vector<envelope_line> lines; ///< those over the threshold, strongest first
    envelope_line highest_bin;        ///< over it or not
    float threshold = 0;
};

/// Filters the samples whose FFT is `spectrum`, and searches their envelope at the filter's rates.
/// A bin of noise is exponential, so the highest of N passes ln N + `false_alarm_nats` once in e to
/// that power of searches, if its mean is known.
envelope_search find_envelope_lines(std::span<const cfloat> spectrum, const band_filter& filter,
                                    bool positive_only, float false_alarm_nats,
                                    fft_cache& transforms);

} // namespace gr::berd
