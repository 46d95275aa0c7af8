// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/symbol_check.h"

#include "equalizer/tiny.h"
#include "modem/kernels.h"

namespace gr::berd {
namespace {

/// The samples were scaled to about unit power with their DC in. If less is left, DC was all.
constexpr float least_power = 1e-6F;

/// Gaussian noise's excess kurtosis is 0, with a standard deviation of 2 / sqrt(samples). Symbols
/// must be this many of those below it, which noise is about once in 1e9 times.
constexpr float kurtosis_deviations = 6;

/// And this far below however many the samples are, as a radio's noise is not exactly Gaussian.
/// PSK, whose own is -1, has it at an SNR of -5 dB.
constexpr float least_kurtosis = 0.06F;

/// The spectrum's floor over its mean: -14 dB. Echoes leave symbols above it, where an oversampled
/// signal such as FM leaves the band empty.
constexpr float lowest_floor = 0.04F;

/// Four equal paths leave symbols an occupancy of 0.36. Less is an oversampled signal, whose line
/// may be too weak to show yet.
constexpr float least_occupancy = 0.3F;

/// Echoes last a few symbols, but the sharp edges of a pulse's spectrum ring on. So the
/// autocorrelation's power is taken at lags past the echoes, in units of what white samples give by
/// chance. The limit grows with their number, since a frame's fixed symbols ring a little too.
constexpr int first_lag = 12, lags = 24;
constexpr float most_ringing = 3.5F, most_ringing_per_sample = 3e-4F;

/// An FM receiver's hiss is flatter than noise too, but its audio filter makes neighbours alike.
constexpr float most_likeness = 0.15F;

} // namespace

symbol_check check_for_symbols(const sample_survey& survey)
{
    const auto values = survey.values.at();
    const int count = survey.values.size();
    const auto size = static_cast<float>(count);
    const float power = kernel::energy(values, count) / size + tiny::power;
    if (!(power > least_power))
        return { false, "power without DC", power, least_power };

    samples squares;
    squares.resize(count);
    kernel::multiply(values, values, count, squares.at());
    const float improper = std::norm(kernel::sum(squares.at(), count) / size);
    const float kurtosis =
        (kernel::energy(squares.at(), count) / size - improper) / (power * power) - 2;
    const float highest = -std::max(2 * kurtosis_deviations / std::sqrt(size), least_kurtosis);
    if (!(kurtosis < highest))
        return { false, "excess kurtosis", kurtosis, highest };
    if (const float floor = survey.density.floor() / power; floor <= lowest_floor)
        return { false, "spectral floor over mean", floor, lowest_floor };
    if (const auto share = static_cast<float>(survey.density.occupancy());
        !survey.density.is_flat() && share < least_occupancy)
        return { false, "share of the band that is occupied", share, least_occupancy };

    if (const float likeness = std::abs(kernel::dot(values, values + 1, count - 1)) / size / power;
        survey.real && likeness > most_likeness)
        return { false, "correlation of real neighbours", likeness, most_likeness };

    float ringing = 0;
    for (int lag = first_lag; lag < first_lag + lags; ++lag)
        ringing += std::norm(kernel::dot(values, values + lag, count - lag) / power) / size / lags;
    if (const float most = most_ringing + most_ringing_per_sample * size; ringing >= most)
        return { false, "autocorrelation at far lags", ringing, most };
    return { true, "excess kurtosis", kurtosis, highest };
}

} // namespace gr::berd
