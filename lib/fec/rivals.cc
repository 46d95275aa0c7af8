// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/rivals.h"

#include "fec/circulant_form.h"

#include <gnuradio/berd/ldpc_decoder.h>

#include <algorithm>
#include <array>
#include <bit>
#include <bitset>
#include <cmath>
#include <numeric>

namespace gr::berd::rivals {
namespace {

/// A lead past which nothing is gained by knowing more.
constexpr float ample = 60;

/// The weakest bits, of which a rival may differ in any; and those of which it may in one besides.
constexpr int most_suspects = 160, most_accomplices = 2000;

/// In nats. A word that was sent seldom has a bit so far against it, even at its
/// threshold. That can pay for a rival's differing in a strong bit too.
constexpr llr glaring = 8;

bool has_plain_blocks(const circulant_form& form)
{
    return form.size > 1 && form.consecutive_blocks == form.blocks;
}

/// A sum of columns of the parity-check matrix.
struct combination {
    std::bitset<most_suspects> members;
    std::vector<std::uint64_t> rows;
    int pivot = -1;

    bool has(int row) const { return (rows[row / 64] >> row % 64 & 1) != 0; }
};

/// The suspects' columns, on just the rows that they touch.
std::vector<combination> columns_of(const ldpc_code& code, std::span<const int> suspects)
{
    std::vector<int> rank(code.n(), -1);
    std::vector<combination> columns(suspects.size());
    for (std::size_t i = 0; i < suspects.size(); ++i) {
        rank[suspects[i]] = static_cast<int>(i);
        if (i < most_suspects)
            columns[i].members.set(i);
    }
    std::vector<std::pair<int, int>> ones;
    int rows = 0;
    for (int row = 0; row < code.checks(); ++row) {
        const auto before = ones.size();
        for (const int position : code.check(row))
            if (rank[position] >= 0)
                ones.emplace_back(rank[position], rows);
        rows += ones.size() > before ? 1 : 0;
    }
    for (auto& column : columns)
        column.rows.resize(rows / 64 + 1);
    for (const auto& [column, row] : ones)
        columns[column].rows[row / 64] |= std::uint64_t{ 1 } << row % 64;
    return columns;
}

/// The lead over the codewords that lie among the suspects, the weakest of which come first.
/// A column that weaker ones already sum to completes such a codeword.
float lead_among(const ldpc_code& code, std::span<const llr> signed_llrs,
                 std::span<const int> suspects)
{
    auto columns = columns_of(code, suspects);
    const auto summed =
        std::span(columns).first(std::min<std::size_t>(columns.size(), most_suspects));
    float least = ample;
    for (std::size_t own = 0; own < columns.size(); ++own) {
        combination& column = columns[own];
        for (const combination& earlier : summed.first(std::min(own, summed.size())))
            if (earlier.pivot >= 0 && column.has(earlier.pivot)) {
                column.members ^= earlier.members;
                for (std::size_t i = 0; i < column.rows.size(); ++i)
                    column.rows[i] ^= earlier.rows[i];
            }
        for (int i = 0; i < std::ssize(column.rows) && column.pivot < 0; ++i)
            if (column.rows[i] != 0)
                column.pivot = 64 * i + std::countr_zero(column.rows[i]);
        if (column.pivot >= 0)
            continue;
        float lead = own < summed.size() ? 0 : signed_llrs[suspects[own]];
        for (std::size_t i = 0; i < summed.size(); ++i)
            lead += column.members[i] ? signed_llrs[suspects[i]] : 0;
        least = std::min(least, lead);
    }
    return least;
}

/// The positions of the lowest values, in order.
std::vector<int> lowest(std::span<const llr> values, int count)
{
    std::vector<int> positions(values.size());
    std::iota(positions.begin(), positions.end(), 0);
    const auto end = positions.begin() + std::min<std::ptrdiff_t>(count, std::ssize(values));
    std::partial_sort(positions.begin(), end, positions.end(), [&](int a, int b) {
        return std::pair(values[a], a) < std::pair(values[b], b);
    });
    positions.erase(end, positions.end());
    return positions;
}

} // namespace

float lead_over_shifts(const ldpc_code& code, std::span<const bit> word,
                       std::span<const llr> signed_llrs, int step)
{
    const auto& form = code.circulants();
    const int size = form.size;
    if (!has_plain_blocks(form))
        return ample;
    float least = ample;
    for (const bool later : { false, true }) {
        // Moved later, the first bits of each block are read as the first of the block before.
        float lead = 0;
        for (int shift = 1; shift <= size / 2 && lead < ample; ++shift) {
            for (int edge = size; edge < code.n(); edge += size) {
                const int at = later ? edge + shift - 1 : edge - shift;
                lead += word[at] != word[later ? at - size : at + size] ? signed_llrs[at] : 0;
            }
            if (shift % step == 0)
                least = std::min(least, lead);
        }
    }
    return least;
}

float inverted_run(const ldpc_code& code, std::span<const llr> signed_llrs, int step)
{
    // In nats: the most that one bit counts for, and where a run is given up.
    constexpr float surest = 7, hopeless = -10;
    // Symbols between two looks at that. A branch that is mispredicted costs as much as several.
    constexpr int stride = 4;

    const auto& form = code.circulants();
    float most = 0;
    for (int edge = 0; has_plain_blocks(form) && edge <= code.n(); edge += form.size)
        for (const int direction : { -1, 1 }) {
            if (edge == (direction < 0 ? 0 : code.n()))
                continue;
            const llr* const first = &signed_llrs[direction < 0 ? edge - 1 : edge];
            std::array<float, 8> against{};
            for (int from = 0; from < form.size; from += stride * step) {
                std::array<float, stride> sums{};
                float best = -ample;
                for (int plane = 0; plane < step; ++plane) {
                    float own = against[plane];
                    for (int i = 0, at = from + plane; i < stride; ++i, at += step) {
                        own -= at < form.size ? std::max(first[direction * at], -surest) : 0;
                        sums[i] += std::max(own, 0.F);
                    }
                    best = std::max(best, against[plane] = own);
                }
                most = std::max(most, std::ranges::max(sums));
                if (best <= hopeless)
                    break;
            }
        }
    return most;
}

float lead_over_neighbours(const ldpc_code& code, std::span<const llr> signed_llrs)
{
    // In these signs the word is all zeros, and any other that a decoder finds is a rival.
    std::vector<llr> values(signed_llrs.begin(), signed_llrs.end()), beliefs(code.n());
    std::vector<bit> found(code.n());
    min_sum_decoder decoder;
    const auto lead_after_decoding = [&] {
        decoder.start(code, values);
        if (!decoder.iterate(40))
            return ample;
        decoder.decisions(found);
        const bool other = std::find(found.begin(), found.end(), 1) != found.end();
        return other ? std::inner_product(found.begin(), found.end(), signed_llrs.begin(), 0.F)
                     : ample;
    };
    float least = lead_after_decoding();
    decoder.posterior(beliefs);
    least = std::min(least, lead_among(code, signed_llrs, lowest(beliefs, most_suspects)));
    if (std::ranges::min(signed_llrs) < -glaring)
        least =
            std::min(least, lead_among(code, signed_llrs, lowest(signed_llrs, most_accomplices)));

    // A wrong word is nearly always one that the decoder was slow to reach.
    const int passes = decoder.rounds();
    const int trials = std::min({ passes <= 3 ? 0 : 4 * (passes - 3), 32, 40000 / code.n() });
    for (int i = 0; i < code.n(); ++i)
        beliefs[i] += 2 * signed_llrs[i];
    for (const int position : lowest(beliefs, trials)) {
        values[position] = -ample;
        least = std::min(least, lead_after_decoding());
        values[position] = signed_llrs[position];
    }
    return least;
}

} // namespace gr::berd::rivals
