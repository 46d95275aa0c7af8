// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/uncoded.h"

#include "modem/kernels.h"

namespace gr::berd::uncoded {
namespace {

/// The symbols that the samples show whole.
range inner_symbols(const window& state)
{
    const auto& paths = state.estimate;
    return range{ -paths.first, state.count() - paths.first - paths.length() + 1 }.within(
        { 0, state.count() });
}

/// Symbols share one variance within each of `parts` parts.
void feed_back(window& state, const family& group, int parts, samples& means)
{
    const range all = inner_symbols(state);
    for (int i = 0; i < parts && all.size() > 0; ++i) {
        const range part{ all.begin + all.size() * i / parts,
                          all.begin + all.size() * (i + 1) / parts };
        means.resize(part.size());
        const float variance =
            demapper::posterior_means(group.alphabet.points, state.equalized(part), {}, means.at());
        state.absorb(part, means.at(), variance);
    }
}

/// How far an estimate moved, on the scale on which one symbol can tell.
float distance(const channel& from, const channel& to)
{
    float sum = 0;
    for (int k = 0; k < to.receivers(); ++k) {
        for (int l = 0; l < to.length(); ++l)
            sum += std::norm(to.of(k)[l] - from.of(k)[l]) / to.noise_power[k];
        sum += std::norm(1 - from.noise_power[k] / to.noise_power[k]);
    }
    return sum;
}

} // namespace

std::vector<reading> read_all(window& state, const candidate_set& candidates, carrier_prior prior)
{
    state.forget();
    state.smooth();
    std::vector<reading> readings;
    for (int f = 0; f < std::ssize(candidates.families); ++f)
        readings.push_back({ f, state.read_carrier(candidates.families[f].alphabet, prior,
                                                   inner_symbols(state)) });
    std::stable_sort(readings.begin(), readings.end(), [](const reading& a, const reading& b) {
        return a.carrier.gain > b.carrier.gain;
    });
    return readings;
}

void sharpen(window& state, const family& group, int rounds)
{
    samples means;
    state.smooth();
    for (int round = 0; round < rounds; ++round) {
        feed_back(state, group, state.count() / 400 + 1, means); // not all may be of this family
        state.smooth();
    }
}

void fit(window& state, const family& group, carrier_prior prior, int rounds)
{
    const int taps = state.estimate.length();
    const range learning{ taps, std::max(taps, state.count() - taps) };
    samples means;
    channel before;
    state.smooth();
    for (int round = 1; round <= rounds; ++round) {
        feed_back(state, group, 1, means);
        state.smooth(learning);
        before = state.estimate;
        state.learn();
        const float moved = distance(before, state.estimate) * static_cast<float>(state.count());
        if (round > 2 && moved < 0.05F * static_cast<float>(state.receivers()))
            break;
        // EM would turn the phase too, but far more slowly.
        if (round % 6 == 0 && prior != carrier_prior::none) {
            state.remove(state.read_carrier(group.alphabet, prior, inner_symbols(state)));
            state.smooth();
        }
    }
}

float gain(window& state, const family& group)
{
    state.forget();
    state.smooth();
    const auto heard = state.equalized(inner_symbols(state));
    reals gains;
    gains.resize(heard.count);
    demapper::likelihood_gains(group.alphabet.points, heard, gains.data());
    return kernel::sum(gains.data(), heard.count) - state.carrier_price();
}

} // namespace gr::berd::uncoded
