// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/envelope_lines.h"

#include "equalizer/tiny.h"

#include <bit>
#include <cmath>

namespace gr::berd {
namespace {

/// The envelope's spectrum slopes, so its mean is estimated for each group of bins. A group spans
/// this part of its own rate, within the limits, and gives one line at most.
constexpr int groups_per_rate = 32, narrowest_group = 8, widest_group = 512;

/// The estimate takes in a margin on each side: this part of the rate, up to so many bins.
constexpr int margins_per_rate = 4, widest_margin = 64;

/// It is a quantile, which the lines themselves do not raise. An exponential's is -ln(1 - 0.6)
/// times its mean.
constexpr double noise_quantile = 0.6;
constexpr float quantile_over_mean = 0.916F;

/// Of the power at rate 0. With no noise to hide them, lines 70 dB down are artefacts.
constexpr float dynamic_range = 1e-7F;

/// The FFT of the filtered samples' squared envelope, in bins as wide as those of `spectrum`.
std::span<const cfloat> envelope_spectrum(std::span<const cfloat> spectrum,
                                          const band_filter& filter, bool positive_only,
                                          fft_cache& transforms)
{
    const int size = static_cast<int>(spectrum.size());
    fft& envelope = filtered_samples(spectrum, filter, positive_only, transforms);
    for (cfloat& value : envelope.values())
        value = std::norm(value) / static_cast<float>(size);
    if (filter.by_kurtosis) {
        double mean = tiny::power;
        for (const cfloat value : envelope.values())
            mean += value.real() / envelope.size();
        for (cfloat& value : envelope.values())
            value = steadiness(value.real() / static_cast<float>(mean));
    }
    envelope.run();
    return envelope.values();
}

} // namespace

double place_of_line(std::span<const cfloat> spectrum, int pair)
{
    constexpr int steps_per_bin = 32, reach = 4;
    double best = pair;
    float most = 0;
    for (int step = -steps_per_bin / 2; step < steps_per_bin + steps_per_bin / 2; ++step) {
        const float offset = (static_cast<float>(step) + 0.5F) / steps_per_bin;
        cfloat match = 0;
        float energy = 0;
        for (int i = std::max(1 - reach, -pair); i <= reach; ++i) {
            const float leak = 1 / (offset - static_cast<float>(i));
            match += leak * spectrum[pair + i], energy += leak * leak;
        }
        if (const float height = std::abs(match) / std::sqrt(energy); height > most)
            most = height, best = pair + double{ offset };
    }
    return best;
}

fft& filtered_samples(std::span<const cfloat> spectrum, const band_filter& filter,
                      bool positive_only, fft_cache& transforms)
{
    const int size = static_cast<int>(spectrum.size()),
              cells = static_cast<int>(filter.weights.size());
    const int per_cell = size / cells, shift = std::countr_zero(static_cast<unsigned>(per_cell));
    const float scale = 1 / std::sqrt(static_cast<float>(size));

    fft& filtered = transforms.get(2 * size, false);
    filtered.clear();
    for (int bin = positive_only ? 0 : -size / 2; bin < size / 2; ++bin)
        filtered[bin + size / 2] =
            spectrum[bin & (size - 1)] *
            (scale * filter.weights[(bin + size + per_cell / 2) >> shift & (cells - 1)]);
    filtered.run();
    return filtered;
}

float noise_level(std::vector<float> powers)
{
    return quantile(std::move(powers), noise_quantile) / quantile_over_mean + tiny::power;
}

envelope_search find_envelope_lines(std::span<const cfloat> spectrum, const band_filter& filter,
                                    bool positive_only, float false_alarm_nats,
                                    fft_cache& transforms)
{
    const auto envelope = envelope_spectrum(spectrum, filter, positive_only, transforms);
    const int size = static_cast<int>(spectrum.size());
    const int from = static_cast<int>(filter.lowest_rate * size),
              to = static_cast<int>(filter.highest_rate * size) + 1;
    envelope_search result;
    result.threshold = std::log(static_cast<float>(std::max(to - from, 2))) + false_alarm_nats;
    for (int begin = from, width = 0; begin < to; begin += width) {
        width = std::clamp(begin / groups_per_rate, narrowest_group, widest_group);
        const int margin = std::min(begin / margins_per_rate, widest_margin),
                  first = begin - margin, last = begin + width + margin;
        std::vector<float> powers(last - first);
        for (int bin = first; bin < last; ++bin)
            powers[bin - first] = std::norm(envelope[bin]);
        const float noise = noise_level(powers) + dynamic_range * std::norm(envelope[0]);
        envelope_line best{ 0, result.threshold };
        for (int bin = begin; bin < std::min(begin + width, to); ++bin) {
            const float own = powers[bin - first], next = powers[bin + 1 - first];
            // A line near either bin of a pair shows in that bin, and one between them in their
            // difference.
            const float height =
                std::max({ own, next, std::norm(envelope[bin] - envelope[bin + 1]) / 2 });
            if (height > result.highest_bin.strength * noise)
                result.highest_bin = { static_cast<double>(bin) / size, height / noise };
            if (height > best.strength * noise && own + next >= powers[bin - 1 - first] + own &&
                own + next > next + powers[bin + 2 - first])
                best = { place_of_line(envelope, bin) / size, (own + next) / noise };
        }
        if (best.rate > 0)
            result.lines.push_back(best);
    }
    std::stable_sort(result.lines.begin(), result.lines.end(),
                     [](envelope_line a, envelope_line b) { return a.strength > b.strength; });
    return result;
}

} // namespace gr::berd
