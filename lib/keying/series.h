// SPDX-License-Identifier: GPL-3.0-or-later
// Estimates along a series of values, each with a weight that says how far it is trusted.
#pragma once

#include "equalizer/interval.h"
#include "equalizer/tiny.h"

#include <gnuradio/berd/api.h>

#include <numbers>
#include <span>
#include <vector>

namespace gr::berd::keying {

using series = std::vector<float>;

constexpr double full_turn = 2 * std::numbers::pi;

/// std::norm() takes a root and squares it, unless the compiler may ignore overflow.
inline float power_of(cfloat value)
{
    return value.real() * value.real() + value.imag() * value.imag();
}
inline float power_of(float value) { return value * value; }
inline float size_of(cfloat value) { return std::sqrt(power_of(value)); }
inline cfloat unit(cfloat value) { return value / (size_of(value) + tiny::level); }

/// exp(2 pi j cycles), for any number of cycles.
inline cfloat turned(double cycles)
{
    return std::polar(1.F, static_cast<float>(full_turn * (cycles - std::floor(cycles))));
}

/// The values of a function of the index.
template <typename Function>
auto tabulate(std::size_t count, Function of)
{
    std::vector<decltype(of(0))> out(count);
    for (int i = 0; i < static_cast<int>(count); ++i)
        out[i] = of(i);
    return out;
}

/// The weighted mean of a function of the index.
auto mean_of(const series& weights, auto of)
{
    decltype(of(0)) sum{};
    float total = tiny::level;
    for (int i = 0; i < std::ssize(weights); ++i)
        sum += weights[i] * of(i), total += weights[i];
    return sum / total;
}

enum class sides {
    all,    ///< the value itself and those on both sides
    others, ///< without itself, so that the result predicts it
    past,
};

/// At each place, the mean of the values around it. Their weights fall by 1/e over `memory` places.
/// No `weights` are equal ones.
template <typename Value>
std::vector<Value> smoothed(const std::vector<Value>& values, const series& weights, float memory,
                            sides from = sides::all)
{
    const int count = static_cast<int>(values.size());
    const float kept = memory / (memory + 1);
    const auto weight = [&](int i) { return weights.empty() ? 1 : weights[i] + tiny::level; };
    std::vector<Value> out(count);
    series totals(count);
    Value sum{};
    float total = tiny::level;
    for (int i = 0; i < count; ++i) { // the tiny term keeps silence from becoming denormal
        out[i] = sum, totals[i] = total;
        sum = kept * (sum + (weight(i) * values[i] + tiny::level)),
        total = kept * (total + weight(i));
    }
    sum = {}, total = 0;
    const float own = from == sides::all ? 1 : 0;
    for (int i = count - 1; i >= 0; --i) {
        out[i] =
            (out[i] + sum + own * weight(i) * values[i]) / (totals[i] + total + own * weight(i));
        if (from != sides::past)
            sum = kept * (sum + (weight(i) * values[i] + tiny::level)),
            total = kept * (total + weight(i));
    }
    return out;
}

/// The memory with which the other values predict each one best (cross-validation).
template <typename Value>
float best_memory(const std::vector<Value>& values, const series& weights,
                  std::span<const float> memories)
{
    float best = 0, least = std::numeric_limits<float>::infinity();
    for (const float memory : memories) {
        const auto guess = smoothed(values, weights, memory, sides::others);
        if (const float error =
                mean_of(weights, [&](int i) { return power_of(values[i] - guess[i]); });
            !(error >= least))
            least = error, best = memory;
    }
    return best;
}

/// The share of their power that linear prediction leaves of some values (Levinson and Durbin),
/// once white noise of the power `floor` is added. Each weight is for `per_weight` values.
float unpredictable_share(std::span<const cfloat> values, const series& weights, int per_weight,
                          int order, float floor);

/// The runs whose evidence has the largest sum, where each costs `price` nats.
std::vector<range> likeliest_runs(const series& evidence, float price);

} // namespace gr::berd::keying
