// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/follower.h"

#include "modem/kernels.h"

#include <numbers>

namespace gr::berd {
namespace {

constexpr double full_turn = 2 * std::numbers::pi;

/// In cycles a symbol.
constexpr double widest_offset = 0.08;

/// Whitening keeps a tone, DC or a narrow channel from matching at every lag.
void whitened_spectrum(const samples& values, fft& out)
{
    out.clear();
    for (int i = 0; i < values.size(); ++i)
        out[i] = values[i];
    out.run();
    constexpr int cell = 32;
    for (int from = 0; from < out.size(); from += cell) {
        float power = 1e-30F;
        for (const cfloat value : out.values().subspan(from, cell))
            power += std::norm(value) / cell;
        for (cfloat& value : out.values().subspan(from, cell))
            value /= std::sqrt(power);
    }
}

} // namespace

std::optional<lag_finder::match> lag_finder::find(const samples& leader, const samples& other,
                                                  bool wide)
{
    whitened_spectrum(leader, d_leader);
    whitened_spectrum(other, d_other);
    const int size = d_leader.size(), most = wide ? static_cast<int>(widest_offset * size) : 0;
    std::vector<float> powers(2 * reach + 1);
    std::optional<match> best;
    float best_score = wide ? 26 : 20;
    for (int shift = -most / 2 * 2; shift <= most; shift += 2) { // 2 bins lose at most 2 dB
        for (int bin = 0; bin < size; ++bin)
            d_correlation[bin] = d_other[(bin + shift) & (size - 1)] * std::conj(d_leader[bin]);
        d_correlation.run();
        // A burst that fills only part of the samples raises the level at some lags.
        std::array<float, 2 * reach / 64 + 1> levels{};
        for (int i = 0; i <= 2 * reach; ++i)
            levels[i / 64] += (powers[i] = std::norm(d_correlation[i])) / 64;
        const auto peak =
            static_cast<int>(std::max_element(powers.begin(), powers.end()) - powers.begin());
        float mean = 1e-30F;
        for (const int away : { -2, 2 })
            mean = std::max(mean, levels[std::clamp<int>(peak / 64, 2, levels.size() - 4) + away]);
        if (powers[peak] < best_score * mean)
            continue;
        // The middle of the paths, not the strongest pair, makes the joint channel shortest.
        float weight = 0, moment = 0;
        for (int i = std::max(peak - 8, 0); i <= std::min(peak + 8, 2 * reach); ++i) {
            const float excess = std::max(powers[i] - 3 * mean, 0.F);
            weight += excess, moment += excess * static_cast<float>(i - reach);
        }
        best_score = powers[peak] / mean;
        best = { static_cast<int>(std::lround(moment / weight)), full_turn * shift / size };
    }
    return best;
}

void follower::turn_back(samples& values) const
{
    kernel::spin(values.at(), values.size(), std::polar(1.F, static_cast<float>(-d_carrier.phase)),
                 -d_carrier.frequency, values.at());
}

std::vector<cfloat> follower::correlate(const samples& leader, const samples& values) const
{
    const float energy = kernel::energy(leader.at(spread), values.size()) + 1e-20F;
    std::vector<cfloat> taps;
    for (int tap = 0; tap <= 2 * spread; ++tap)
        taps.push_back(kernel::dot(leader.at(2 * spread - tap), values.at(), values.size()) /
                       energy);
    return taps;
}

void follower::lock(const samples& leader, samples& values, double frequency)
{
    // The frequency at which the template is strongest, unless 0 does about as well.
    const auto strength = [&](double guess) {
        samples turned = values;
        kernel::spin(turned.at(), turned.size(), 1, -guess, turned.at());
        d_template = correlate(leader, turned);
        float sum = 0;
        for (const cfloat tap : d_template)
            sum += std::norm(tap);
        return sum * kernel::energy(leader.at(), values.size()) /
               (kernel::energy(values.at(), values.size()) + 1e-20F) *
               static_cast<float>(values.size());
    };
    double best = 0;
    float most = strength(0) + 4;
    const double step = full_turn / values.size() / 24;
    for (int i = -24; i <= 24; ++i)
        if (const float height = strength(frequency + i * step); height > most)
            most = height, best = frequency + i * step;
    strength(best);
    d_carrier = { d_carrier.phase, d_carrier.frequency + best, 1e-3, 0, step * step };
    d_match = 1;
}

void follower::advance(const samples* leader, samples& values)
{
    const int count = values.size(), knots = count / knot_length;
    turn_back(values);
    const auto wander = [&] {
        return wander_rates[std::max_element(d_scores.begin(), d_scores.end()) - d_scores.begin()];
    };
    const carrier before = d_carrier;
    d_carrier = before.after(count, wander());
    d_carrier.phase = std::remainder(d_carrier.phase, full_turn);
    if (leader == nullptr || !locked())
        return;

    samples expected;
    expected.zero(count);
    kernel::add_filtered(leader->at(2 * spread), d_template, count, expected.at());
    const float noise = kernel::energy(values.at(), count) / static_cast<float>(count) / 2 + 1e-20F;
    std::vector<cfloat> sums(knots);
    cfloat total = 0;
    for (int b = 0; b < knots; ++b)
        total += sums[b] =
            kernel::dot(expected.at(b * knot_length), values.at(b * knot_length), knot_length) /
            noise;
    // What the template's own shape would give, as the leader's samples are not white.
    const auto taps = correlate(*leader, values);
    float height = 1e-20F;
    for (const cfloat tap : d_template)
        height += std::norm(tap) * kernel::energy(leader->at(spread), count) / noise;
    const float match = std::abs(total) / height;
    if ((d_match = (d_match + std::min(match, 1.F)) / 2) < 0.35F)
        return unlock();
    if (match < 0.3F)
        return;

    const carrier start =
        carrier{ 0, 0, before.phase_variance, before.covariance, before.frequency_variance }.after(
            knot_length / 2.0, wander());
    std::vector<carrier> track;
    for (std::size_t i = 0; i < d_scores.size(); ++i)
        d_scores[i] += follow_carrier(sums, 1, start, wander_rates[i], false, track) -
                       0.3F * static_cast<float>(i);
    const float top = *std::max_element(d_scores.begin(), d_scores.end());
    for (float& score : d_scores)
        score = std::max(score - top, -8.F);
    follow_carrier(sums, 1, start, wander(), false, track);
    for (int b = 0; b < knots; ++b) {
        const auto part = values.at(b * knot_length);
        kernel::spin(part, knot_length, std::polar(1.F, static_cast<float>(-track[b].phase)), 0,
                     part);
    }
    const carrier rest = track.back().after(knot_length / 2.0, wander());
    d_carrier = { d_carrier.phase + rest.phase, d_carrier.frequency + rest.frequency,
                  rest.phase_variance, rest.covariance, rest.frequency_variance };
    const cfloat turned = std::polar(1.F, static_cast<float>(-track[knots / 2].phase));
    for (std::size_t tap = 0; tap < taps.size(); ++tap)
        d_template[tap] += (taps[tap] * turned - d_template[tap]) / 8.F;
}

} // namespace gr::berd
