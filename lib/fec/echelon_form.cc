// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/echelon_form.h"

#include <bit>
#include <stdexcept>

namespace gr::berd {
namespace {

// About a second of elimination. Unstructured codes reach it near n = 20 000.
constexpr std::size_t work_limit = 3'000'000'000;
constexpr std::size_t memory_limit = 1 << 24; // 64-bit words

void toggle(std::vector<std::uint64_t>& set, int position)
{
    set[position / 64] ^= std::uint64_t{ 1 } << position % 64;
}

/// Drops the empty words at the end, and gives the last position that is set, or -1.
int trim(std::vector<std::uint64_t>& set)
{
    while (!set.empty() && set.back() == 0)
        set.pop_back();
    return set.empty() ? -1 : static_cast<int>(64 * set.size()) - 1 - std::countl_zero(set.back());
}

} // namespace

echelon_form::echelon_form(const ldpc_code& code) : d_ending_at(code.n())
{
    std::vector<int> clashing;
    for (int i = 0; i < code.checks(); ++i) {
        const auto check = code.check(i);
        if (check.empty())
            continue;
        if (auto& slot = d_ending_at[check.back()]; slot.empty())
            slot.sparse = check;
        else
            clashing.push_back(i);
    }
    std::size_t work = 0, memory = 0;
    for (const int i : clashing) {
        std::vector<std::uint64_t> sum(code.check(i).back() / 64 + 1);
        for (const int position : code.check(i))
            toggle(sum, position);
        int last = trim(sum);
        for (; last >= 0 && !d_ending_at[last].empty(); last = trim(sum))
            work += add(last, sum);
        memory += sum.size();
        if (work > work_limit || memory > memory_limit)
            throw std::invalid_argument("code " + code.name() +
                                        ": too long to find an encoder for; put the parity bits "
                                        "last, in nearly triangular form");
        if (last >= 0)
            d_ending_at[last].dense = std::move(sum);
    }
    for (int position = 0; position < code.n(); ++position)
        if (d_ending_at[position].empty())
            d_information.push_back(position);
}

/// Adds the row that ends at `last` to `sum`, and gives the cost of doing so.
std::size_t echelon_form::add(int last, std::vector<std::uint64_t>& sum) const
{
    const auto& [sparse, dense] = d_ending_at[last];
    for (const int position : sparse)
        toggle(sum, position);
    for (std::size_t i = 0; i < dense.size(); ++i)
        sum[i] ^= dense[i];
    return 16 + 4 * sparse.size() + dense.size();
}

void echelon_form::complete(std::span<bit> word) const
{
    std::vector<std::uint64_t> so_far(word.size() / 64 + 1);
    for (std::size_t position = 0; position < word.size(); ++position) {
        if (const auto& parity = d_ending_at[position]; !parity.empty()) {
            std::uint64_t sum = word[position] = 0;
            for (const int other : parity.sparse)
                sum ^= word[other];
            for (std::size_t i = 0; i < parity.dense.size(); ++i)
                sum ^= parity.dense[i] & so_far[i];
            word[position] = std::popcount(sum) % 2;
        }
        so_far[position / 64] |= std::uint64_t{ word[position] } << position % 64;
    }
}

} // namespace gr::berd
