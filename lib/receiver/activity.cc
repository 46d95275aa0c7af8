// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/activity.h"

#include "modem/kernels.h"

#include <cmath>

namespace gr::berd::activity {
namespace {

/// Whether a sum of `terms` exponentials of unit mean is too large to be chance.
bool stands_out(float sum, int terms)
{
    const auto mean = static_cast<float>(terms);
    return sum > mean + 3.5F * std::sqrt(mean) + 4;
}

} // namespace

bool holds_signal(const equalizer& state)
{
    constexpr int near_lags = 5, far_lag = 47, far_lags = 4;
    const int count = state.count() - far_lag - far_lags, receivers = state.receivers();
    if (count < 64)
        return state.count() > 0;
    const auto size = static_cast<float>(count);
    std::vector<float> energies(receivers);
    for (int k = 0; k < receivers; ++k)
        energies[k] = kernel::energy(state.received(k), count) + 1e-20F;
    const auto coherence = [&](int a, int b, int lag) { // of unit mean for noise
        return size *
               std::norm(kernel::dot(state.received(a), state.received(b) + lag, count) /
                         energies[a]) *
               energies[a] / energies[b];
    };

    samples squares;
    squares.resize(count);
    float near = 0, far = 0, kurtosis = 0;
    int pairs = 0, alive = 0;
    for (int a = 0; a < receivers; ++a) {
        if (energies[a] < 1e-6F * size)
            continue;
        ++alive;
        // A tone is as coherent at any lag, and so sets the level that the near lags must pass.
        float tone = 0;
        for (int lag = far_lag; lag < far_lag + far_lags; ++lag)
            tone += coherence(a, a, lag) / far_lags;
        far = std::max(far, tone);
        for (int b = 0; b < receivers; ++b)
            for (int lag = b > a ? 0 : 1; lag <= near_lags; ++lag, ++pairs)
                near += coherence(a, b, lag);
        kernel::multiply(state.received(a), state.received(a), count, squares.at());
        const float excess =
            size * kernel::energy(squares.at(), count) / (energies[a] * energies[a]) - 2;
        if (excess > 0.5F)
            return true; // bursts: whatever is loudest, something else may lie between
        kurtosis += (excess + (tone > 6 ? tone / size : 0)) * std::sqrt(size) / 2;
    }
    if (alive == 0 || far > size / 2)
        return false;
    return stands_out(far > 6 ? near / far : near, pairs) ||
           std::abs(kurtosis) > 3.6F * std::sqrt(static_cast<float>(alive));
}

std::vector<range> loud_runs(const equalizer& state)
{
    constexpr int part = 32, span = 5;
    const int parts = state.count() / part;
    if (parts < 2 * span)
        return { { 0, state.count() } };
    std::vector<float> levels(parts - span + 1);
    for (int i = 0; i < parts; ++i)
        for (int k = 0; k < state.receivers(); ++k) {
            const float energy = std::min(kernel::energy(state.received(k) + i * part, part), 1e5F);
            for (int level = std::max(0, i - span + 1); level <= std::min(i, parts - span); ++level)
                levels[level] += energy;
        }
    const float loud = 0.45F * *std::max_element(levels.begin(), levels.end());

    std::vector<range> runs;
    const int last = static_cast<int>(levels.size());
    for (int from = 0, to = 0; from < last; from = to + 1) {
        for (to = from; to < last && levels[to] >= loud;)
            ++to;
        // An edge is known to within the span, so stay clear of it.
        const range run{ from == 0 ? 0 : (from + span - 1) * part,
                         to == last ? state.count() : to * part };
        if (to > from && run.size() >= 128)
            runs.push_back(run);
    }
    std::stable_sort(runs.begin(), runs.end(),
                     [](range a, range b) { return a.size() > b.size(); });
    return runs;
}

} // namespace gr::berd::activity
