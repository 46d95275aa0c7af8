// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/candidates.h"

#include "modem/frame_layout.h"

#include <algorithm>
#include <stdexcept>

namespace gr::berd {
namespace {

/// Near enough, as are the rings of DVB-S2's APSK at its several code rates.
bool belongs(const mcs& scheme, const family& group)
{
    const auto &own = scheme.modulation()->points(), &theirs = group.modulation->points();
    return scheme.modulation()->name() == group.modulation->name() &&
           std::ssize(scheme.layout().steps) == group.turn_steps &&
           std::equal(own.begin(), own.end(), theirs.begin(), theirs.end(),
                      [](cfloat a, cfloat b) { return std::abs(a - b) < 0.1F; });
}

} // namespace

candidate_set::candidate_set(std::vector<mcs::sptr> schemes) : all(std::move(schemes))
{
    if (all.empty() || all.size() > limit::candidates ||
        std::count(all.begin(), all.end(), nullptr) > 0)
        throw std::invalid_argument("a receiver needs 1 to " + std::to_string(limit::candidates) +
                                    " candidates, not " + std::to_string(all.size()));
    for (int index = 0; index < std::ssize(all); ++index) {
        const mcs& scheme = *all[index];
        const auto& frame = scheme.layout();
        auto group = std::find_if(families.begin(), families.end(),
                                  [&](const family& f) { return belongs(scheme, f); });
        if (group == families.end())
            group = families.insert(group, { scheme.modulation().get(),
                                             static_cast<int>(frame.steps.size()),
                                             symbol_alphabet(scheme),
                                             {} });
        group->members.push_back(index);
        any_known_symbols |= !frame.known_positions.empty();
        for (const auto& word : frame.words) {
            shortest = std::min(shortest, word.end - word.begin);
            longest = std::max(longest, word.end - word.begin);
        }
    }
}

} // namespace gr::berd
