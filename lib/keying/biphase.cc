// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/biphase.h"

namespace gr::berd::keying {
namespace {

/// Chips over which the pairing is judged. It outlasts a preamble, which fits both.
constexpr float memory = 96;

/// 1 where a chip and the next have one sign, and else -1.
series agreements(const series& chips)
{
    return tabulate(chips.size(), [&](int i) {
        return i + 1 < std::ssize(chips) && (chips[i] > 0) == (chips[i + 1] > 0) ? 1.F : -1.F;
    });
}

} // namespace

std::vector<int> first_chips(const series& chips)
{
    series votes = agreements(chips); // for the even chips being first
    for (std::size_t i = 0; i < votes.size(); i += 2)
        votes[i] = -votes[i];
    votes = smoothed(votes, {}, memory);
    std::vector<int> firsts;
    for (int i = 0; i + 1 < std::ssize(chips); ++i)
        if ((votes[i] > 0) == (i % 2 == 0))
            firsts.push_back(i++);
    return firsts;
}

bool is_biphase(const series& chips, const series& weights)
{
    // Of the agreements within bits and between them. Clean data give -1 and 0, and a fifth of the
    // chips wrong a third of that. Plain data give 0 and 0, and flags the same in both.
    constexpr float most_within = -0.35F, least_contrast = 0.25F;
    const series agree = agreements(chips);
    const auto firsts = first_chips(chips);
    const series trust = tabulate(firsts.size(), [&](int k) { return weights[firsts[k]]; });
    const float within = mean_of(trust, [&](int k) { return agree[firsts[k]]; });
    const float between = mean_of(trust, [&](int k) { return agree[firsts[k] + 1]; });
    return within < most_within && between - within > least_contrast;
}

} // namespace gr::berd::keying
