// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/tone_guess.h"

#include "modem/peak.h"

namespace gr::berd::keying {
namespace {

/// The peak of the spectrum that has this autocorrelation, in cycles a sample.
double peak_of(const std::vector<cfloat>& correlation)
{
    constexpr int points_per_lag = 4;
    const int points = points_per_lag * static_cast<int>(correlation.size());
    const series heights = tabulate(points, [&](int i) {
        const cfloat factor = turned(-static_cast<double>(i) / points);
        cfloat sum = 0;
        for (auto lag = correlation.rbegin(); lag != correlation.rend(); ++lag)
            sum = sum * factor + *lag;
        return sum.real();
    });
    const auto top = std::ranges::max_element(heights) - heights.begin();
    const double offset = offset_of_peak(heights[(top + points - 1) % points], heights[top],
                                         heights[(top + 1) % points]);
    return std::remainder((static_cast<double>(top) + offset) / points, 1);
}

} // namespace

std::pair<double, double> guess_tones(std::span<const cfloat> samples, const series& frequencies,
                                      const series& weights)
{
    // Samples of each tone that are enough, and the weight under which a symbol is not worth its
    // time.
    constexpr int enough = 2048;
    constexpr float least_weight = 0.5F;

    // Two symbols in a row on one tone show it despite a Gaussian filter.
    const int per_symbol = static_cast<int>(samples.size() / weights.size()),
              length = 2 * per_symbol;
    const float middle = mean_of(weights, [&](int k) { return frequencies[k]; });
    std::array<double, 2> tones;
    for (const bool is_upper : { false, true }) {
        std::vector<cfloat> correlation(length);
        for (int k = 0, taken = 0; k + 1 < std::ssize(weights) && taken < enough; ++k) {
            if (weights[k] < least_weight || (frequencies[k] > middle) != is_upper ||
                (frequencies[k + 1] > middle) != is_upper)
                continue;
            const auto pair = samples.subspan(k * per_symbol, length);
            for (int lag = 1; lag < length; ++lag)
                for (int i = lag; i < length; ++i)
                    correlation[lag] += pair[i] * std::conj(pair[i - lag]);
            taken += per_symbol;
        }
        tones[is_upper] = peak_of(correlation) * per_symbol;
    }
    return { tones[0], tones[1] };
}

bool resembles_linear(std::span<const cfloat> samples, int per_symbol, const series& weights,
                      double index, float signal_power)
{
    constexpr double index_doubt = 0.03;
    constexpr int window = 16;         // symbols
    constexpr float deviations = 2.4F; // which noise passes on both sides once in 10 000 times

    // The pulse's spectrum there, times that at the centre. Over the centre's power it is 0.33 for
    // MSK, 0.13 at a BT of 0.3, 0.55 for biphase and 0.71 for BPSK. An echo may take that anywhere,
    // but not the same over the signal's mean density: 0.53, 0.3, 0.58 and 0.71. A saturated
    // amplifier gives offset QPSK 0.15 of that.
    constexpr float least_of_mean = 0.2F, most_of_centre = 0.44F, most_of_mean = 0.48F;

    if (std::abs(index - 0.5) > index_doubt)
        return false;
    const int length = window * per_symbol;
    const series taper =
        tabulate(length, [&](int i) { return power_of(turned((i + 0.5) / length / 2).imag()); });
    const auto mixer =
        tabulate(length, [&](int i) { return taper[i] * turned(0.5 * i / per_symbol); });
    cfloat upper = 0, lower = 0;
    float doubt = 0, centre = tiny::level, mean = tiny::level;
    for (int k = 0; k + window <= std::ssize(weights); k += window / 2) {
        cfloat middle = 0, above = 0, below = 0;
        for (int i = 0; i < length; ++i) {
            const cfloat value = samples[k * per_symbol + i];
            middle += taper[i] * value, above += std::conj(mixer[i]) * value,
                below += mixer[i] * value;
            mean += weights[k] * power_of(taper[i]) * signal_power * static_cast<float>(per_symbol);
        }
        // The two are each other's mirror image about a tone, so their product has a steady phase.
        upper += weights[k] * middle * above, lower += weights[k] * middle * below;
        doubt += power_of(weights[k] * middle) * (power_of(above) + power_of(below)) / 2;
        centre += weights[k] * power_of(middle);
    }
    const float both = std::sqrt(size_of(upper) * size_of(lower));
    return both < std::max(least_of_mean * mean, deviations * std::sqrt(doubt)) ||
           (both > most_of_centre * centre && both > most_of_mean * mean);
}

} // namespace gr::berd::keying
