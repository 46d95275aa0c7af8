// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/sample_survey.h"

#include "equalizer/tiny.h"
#include "modem/kernels.h"

namespace gr::berd {
namespace {

/// Slices of time that are compared with each other, to tell a burst from what is around it.
constexpr int slices = 32;

/// The mean of the slices, each weighted by the inverse of its variance.
cfloat direct_current(samples_in values, int count)
{
    // A variance under this share of the power is single precision's rounding. Such a slice is
    // constant, as where samples went missing, and says nothing.
    constexpr float rounding = 1e-5F;
    const int length = count / slices;
    const auto size = static_cast<float>(length);
    cfloat sum = 0;
    float weights = 0;
    for (int i = 0; i < slices; ++i) {
        const auto slice = values + i * length;
        const cfloat mean = kernel::sum(slice, length) / size;
        const float power = kernel::energy(slice, length) / size,
                    variance = power - std::norm(mean);
        const float weight = variance > rounding * power + tiny::level ? 1 / variance : tiny::level;
        sum += weight * mean, weights += weight;
    }
    return sum / weights;
}

} // namespace

float unit_gain(samples_in raw, int count)
{
    // A quantile, so that a few huge samples do not set the level; the upper quartile, so that a
    // burst in a quarter of the time does. So many probes give it to within about a decibel.
    constexpr double share_below = 0.75;
    constexpr int probes = 256;
    std::vector<float> levels;
    for (int i = 0; i < count; i += count / probes + 1)
        if (const float level = std::abs(raw.re[i]) + std::abs(raw.im[i]); level > tiny::raw)
            levels.push_back(level);
    return levels.empty() ? 1 : 1 / quantile(levels, share_below);
}

std::optional<sample_survey> survey_samples(const sample_store& store, stretch part,
                                            fft_cache& transforms)
{
    sample_survey result;
    result.part = part.within(store.held());
    const int count = result.part.size();
    if (count < sample_survey::least_samples)
        return std::nullopt;
    const auto raw = store.at(0, result.part.begin);
    result.gain = unit_gain(raw, count);
    result.values.resize(count);
    const auto values = result.values.at();
    kernel::normalize(raw, count, 0, result.gain, values);
    const cfloat mean = direct_current(values, count);
    kernel::normalize(values, count, mean, 1, values);
    result.offset = mean / result.gain;
    result.real = std::all_of(raw.im, raw.im + count, [](float value) { return value == 0; });
    result.density = power_spectrum(result.values, result.gain, transforms);
    return result;
}

float sample_survey::duty() const
{
    const int length = values.size() / slices;
    float sum = 0, squares = tiny::power;
    for (int i = 0; i < slices; ++i) {
        const float energy = kernel::energy(values.at(i * length), length);
        sum += energy, squares += energy * energy;
    }
    return sum * sum / (slices * squares);
}

} // namespace gr::berd
