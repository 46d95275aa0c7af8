// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/parity_sketch.h"

#include "modem/demapper.h"
#include "modem/frame_layout.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace gr::berd {
namespace {

// Any code that can be decoded at all shows itself within these.
constexpr std::size_t most_checks = 3000, most_known_symbols = 128, highest_degree = 64;

using positions = std::vector<int>;

/// The code's checks on sent bits alone. A punctured bit is replaced by the other bits of its
/// lightest check that has no second one.
std::vector<positions> checks_on_sent_bits(const inner_code& code, const word_layout& word)
{
    const auto punctured = [&](int position) {
        return word.places[position].state == bit_place::punctured;
    };
    std::vector<std::span<const int>> stand_in(code.n());
    for (int row = 0; row < code.checks(); ++row)
        if (const auto check = code.check(row);
            std::count_if(check.begin(), check.end(), punctured) == 1)
            if (auto& best = stand_in[*std::find_if(check.begin(), check.end(), punctured)];
                best.empty() || check.size() < best.size())
                best = check;

    // Neighbouring rows fail together when a word is a little out of place, so take them scattered.
    std::vector<int> rows(code.checks());
    std::iota(rows.begin(), rows.end(), 0);
    const auto rank = [&](int row) { return std::pair(code.check(row).size(), row * 0x9e3779b9U); };
    std::sort(rows.begin(), rows.end(), [&](int a, int b) { return rank(a) < rank(b); });

    std::vector<positions> checks;
    for (auto row = rows.begin(); row != rows.end() && checks.size() < most_checks; ++row) {
        const auto check = code.check(*row);
        positions sum(check.begin(), check.end());
        for (const int position : check)
            if (const auto other = stand_in[position]; !other.empty()) {
                positions next;
                std::set_symmetric_difference(sum.begin(), sum.end(), other.begin(), other.end(),
                                              std::back_inserter(next));
                sum = std::move(next);
            }
        std::erase_if(
            sum, [&](int position) { return word.places[position].state == bit_place::shortened; });
        if (!sum.empty() && sum.size() <= highest_degree &&
            std::none_of(sum.begin(), sum.end(), punctured))
            checks.push_back(std::move(sum));
    }
    return checks;
}

/// The soft bits that a value gives at a good SNR. It need not be one of the points.
std::vector<float> bits_of(cfloat value, const constellation& modulation)
{
    samples symbol;
    reals precision, soft;
    symbol.zero(1);
    symbol.set(0, value);
    precision.assign(1, 40);
    soft.resize(modulation.bits_per_symbol());
    demapper::soft_bits(modulation.points(), { symbol.at(), precision.data(), 1 },
                        { soft.data(), 1 });
    return { soft.data(), soft.data() + soft.size() };
}

} // namespace

parity_sketch::parity_sketch(const mcs& scheme)
{
    const auto& frame = scheme.layout();
    const int bits = scheme.modulation()->bits_per_symbol();
    for (const auto& layout : frame.words) {
        auto& out = words.emplace_back();
        out.by_degree.resize(highest_degree + 1);
        std::uint32_t odd_bits = 0;
        const auto add_term = [&](int symbol, int plane) {
            odd_bits ^= 1U << plane;
            out.terms.push_back(
                { symbol, (frame.turns.empty() ? 0 : frame.turns[symbol]) * bits + plane });
        };
        const auto end_check = [&](std::size_t degree, bool odd) {
            out.checks.push_back({ static_cast<int>(out.terms.size()), odd ? -1.F : 1.F,
                                   std::exchange(odd_bits, 0) });
            ++out.by_degree[degree];
        };

        const auto known = frame.known_within(layout.begin, layout.end);
        for (std::size_t i = known.first;
             i < std::min(known.second, known.first + most_known_symbols); ++i) {
            const auto soft = bits_of(frame.known_values[i], *scheme.modulation());
            for (int plane = 0; plane < bits; ++plane)
                if (std::abs(soft[plane]) > 0.97F) {
                    add_term(frame.known_positions[i], plane);
                    end_check(1, soft[plane] < 0);
                }
        }
        out.known = static_cast<int>(out.checks.size());

        for (const auto& check : checks_on_sent_bits(*scheme.inner(), layout)) {
            bool odd = false;
            for (const int position : check) {
                const bit_place place = layout.places[position];
                add_term(place.symbol, place.plane);
                odd ^= place.flip != 0;
            }
            end_check(check.size(), odd);
        }
    }
}

float parity_sketch::word::expected_evidence(float mean_square) const
{
    float evidence = 0, power = 1;
    for (const int count : by_degree) {
        evidence += static_cast<float>(count) * power / 2;
        power *= mean_square;
    }
    return evidence;
}

int parity_sketch::word::checks_worth_weighing(float mean_square, float spared) const
{
    int count = static_cast<int>(checks.size());
    for (int degree = highest_degree; degree > 1; --degree) {
        if (by_degree[degree] == 0)
            continue;
        const float each = std::pow(mean_square, static_cast<float>(degree)) / 2;
        const float all = each * static_cast<float>(by_degree[degree]);
        if (all > spared)
            return count - static_cast<int>(spared / each);
        spared -= all, count -= by_degree[degree];
    }
    return count;
}

} // namespace gr::berd
