// SPDX-License-Identifier: GPL-3.0-or-later
#include "plan/likenesses.h"

#include "equalizer/tiny.h"
#include "modem/kernels.h"

#include <numbers>
#include <utility>

namespace gr::berd {
namespace {

using point_set = std::vector<cfloat>;

/// In nats: what the taps that are fitted with the carrier can win besides.
constexpr float won = 10;

/// In nats: the odds of 20 to 1 that a signal is of a modulation with a name.
constexpr float prior = 3;

/// Of the noise that the alphabet's fit has left. What is not noise belongs to the denser set.
constexpr std::array noise_shares{ 1.F, 0.7F, 0.4F, 0.15F };

/// In a set. More are no denser than the noise can show.
constexpr int most_points = 64;

point_set at_unit_power(int count, auto point_of)
{
    point_set points;
    float power = 0;
    for (int i = 0; i < count; ++i)
        power += std::norm(points.emplace_back(point_of(i))) / static_cast<float>(count);
    for (cfloat& point : points)
        point /= std::sqrt(power);
    return points;
}

float level(int index, int count) { return static_cast<float>(2 * index + 1 - count); }

point_set line(int count, cfloat direction)
{
    return at_unit_power(count, [=](int i) { return direction * level(i, count); });
}

point_set square(int side)
{
    return at_unit_power(
        side * side, [=](int i) { return cfloat(level(i / side, side), level(i % side, side)); });
}

/// Evenly filled, as a sunflower is.
point_set disc()
{
    constexpr double golden_turn = 2 * std::numbers::pi / std::numbers::phi;
    return at_unit_power(
        most_points, [](int i) { return cfloat(std::polar(std::sqrt(i + 0.5), golden_turn * i)); });
}

/// Against a Gaussian source, with so much of the noise and the same power in all.
float evidence_for(const point_set& points, noisy_symbols heard, float noise_share)
{
    const float noise =
        static_cast<float>(heard.count) / (kernel::sum(heard.precision, heard.count) + tiny::level);
    samples values;
    reals precision, fits;
    values.resize(heard.count), precision.resize(heard.count), fits.resize(heard.count);
    kernel::spin(heard.value, heard.count, std::sqrt((1 + noise_share * noise) / (1 + noise)), 0,
                 values.at());
    for (int i = 0; i < heard.count; ++i)
        precision[i] = heard.precision[i] / noise_share;
    demapper::alphabet_evidence(points, { values.at(), precision.data(), heard.count },
                                fits.data());
    return kernel::sum(fits.data(), heard.count);
}

/// The evidence rises and then falls as the noise is lowered.
float best_evidence(const point_set& points, noisy_symbols heard)
{
    float best = -std::numeric_limits<float>::infinity();
    for (const float share : noise_shares)
        if (const float before = std::exchange(best, evidence_for(points, heard, share));
            best < before)
            return before;
    return best;
}

} // namespace

float lead_of_likenesses(const symbol_alphabet& alphabet, noisy_symbols heard,
                         float carrier_penalty)
{
    constexpr int most_turns = 4, on_ring = 32, side = 8, finer_side = 16;
    const int size = static_cast<int>(alphabet.points.size());
    const int turns = std::clamp(2 * most_points / size, 2, most_turns);
    std::vector<point_set> sets{ at_unit_power(turns * size, [&](int i) {
        return alphabet.points[i % size] * root_of_unity(i / size, turns * alphabet.rotations);
    }) };
    cfloat squares = 0; // levels on a line show its direction in these
    for (int i = 0; i < heard.count; ++i)
        squares += heard.value[i] * heard.value[i];
    sets.push_back(line(side / 2, std::polar(1.F, std::arg(squares) / 2)));
    if (size == 2)
        sets.push_back(line(finer_side, alphabet.points[0]));
    else
        sets.push_back(disc()), sets.push_back(square(size < most_points ? side : finer_side));
    if (size <= side)
        sets.push_back(at_unit_power(on_ring, [](int i) { return root_of_unity(i, on_ring); }));

    float best = 0;
    for (const point_set& one : sets)
        best = std::max(best, best_evidence(one, heard));
    return best - best_evidence(alphabet.points, heard) + won + carrier_penalty - prior;
}

float lead_of_likenesses_on_axes(noisy_symbols heard)
{
    // Which axis a half lies on is not known here, and the two together are a symbol either way.
    const int count = heard.count / 2;
    float lead = 0, most = -std::numeric_limits<float>::infinity();
    for (const int real : { 0, 1 }) {
        samples whole;
        reals precision;
        whole.resize(count), precision.resize(count);
        for (int i = 0; i < count; ++i) {
            whole.set(i, cfloat(heard.value.re[2 * i + real], heard.value.im[2 * i + 1 - real]) /
                             std::numbers::sqrt2_v<float>);
            precision[i] = 2 * std::min(heard.precision[2 * i], heard.precision[2 * i + 1]);
        }
        const noisy_symbols symbols{ whole.at(), precision.data(), count };
        constexpr int side = 4;
        if (const float own = best_evidence(square(2), symbols); own > most)
            most = own, lead = std::max(best_evidence(square(side), symbols), 0.F) - own;
    }
    return lead + won - prior;
}

bool is_periodic(noisy_symbols heard)
{
    // Flags repeat after 8 or 16 symbols. A tone is plain from its neighbours.
    constexpr int lags = 32;
    constexpr float most_correlation = 0.6F;
    const float most = most_correlation * kernel::energy(heard.value, heard.count);
    for (int lag = 1; lag <= std::min(lags, heard.count / 2); ++lag)
        if (std::abs(kernel::dot(heard.value, heard.value + lag, heard.count - lag)) >
            (lag <= 2 ? most / 2 : most))
            return true;
    return false;
}

} // namespace gr::berd
