// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/candidates.h"

#include "modem/frame_layout.h"

#include <algorithm>
#include <stdexcept>

namespace gr::berd {
namespace {

/// Points that lie closer are alike to a search, as are DVB-S2's rings at its several code rates.
constexpr float alike = 0.1F;

bool belongs(const mcs& scheme, const family& group)
{
    const auto &own = scheme.modulation()->points(), &theirs = group.modulation->points();
    return std::ssize(scheme.layout().steps) == group.turn_steps &&
           std::equal(own.begin(), own.end(), theirs.begin(), theirs.end(),
                      [](cfloat a, cfloat b) { return std::abs(a - b) < alike; });
}

/// The smallest turn that takes one set of points to the other, if there is one.
std::optional<cfloat> rotation_between(std::span<const cfloat> from, std::span<const cfloat> to)
{
    const auto smaller = [](cfloat a, cfloat b) { return std::norm(a) < std::norm(b); };
    const cfloat outer = *std::max_element(from.begin(), from.end(), smaller);
    std::optional<cfloat> best;
    for (std::size_t i = 0; i < to.size() && from.size() == to.size(); ++i) {
        const cfloat factor = std::polar(1.F, std::arg(to[i] / outer));
        const auto lands = [&](cfloat point) {
            return std::abs(to[nearest_label(to, factor * point)] - factor * point) < alike;
        };
        if ((!best || factor.real() > best->real()) && std::all_of(from.begin(), from.end(), lands))
            best = factor;
    }
    return best;
}

family& family_for(const mcs& scheme, std::vector<alphabet_group>& alphabets)
{
    for (auto& group : alphabets)
        for (auto& one : group.families)
            if (belongs(scheme, one))
                return one;
    family added{ scheme.modulation().get(),
                  static_cast<int>(scheme.layout().steps.size()),
                  &scheme.alphabet(),
                  1,
                  {} };
    for (auto& group : alphabets)
        if (const auto offset = rotation_between(group.alphabet->points, added.alphabet->points)) {
            added.offset = *offset;
            return group.families.emplace_back(added);
        }
    alphabets.push_back({ added.modulation, added.alphabet, { added } });
    return alphabets.back().families[0];
}

bool are_one_stream(const mcs& a, const mcs& b)
{
    return a.inner()->is_stream() && a.inner() == b.inner() &&
           a.frame_length() == b.frame_length() &&
           a.layout().known_values == b.layout().known_values &&
           a.layout().words[0].places == b.layout().words[0].places;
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
        model = &symbol_model::of(*scheme.modulation());
        one_link &= scheme.link() == all[0]->link();
        auto& members = family_for(scheme, alphabets).members;
        if (std::none_of(members.begin(), members.end(),
                         [&](int other) { return are_one_stream(scheme, *all[other]); }))
            members.push_back(index);
    }
    for (auto& group : alphabets)
        for (auto& one : group.families) {
            const auto uncoded = [this](int index) { return is_uncoded(*all[index]); };
            if (const auto found = std::find_if(one.members.begin(), one.members.end(), uncoded);
                found != one.members.end() && group.uncoded < 0)
                group.uncoded = *found, group.uncoded_offset = one.offset;
            std::erase_if(one.members, uncoded);
        }
}

selection candidate_set::select(const std::function<bool(const mcs&)>& wanted) const
{
    selection chosen;
    for (const auto& scheme : all) {
        chosen.holds.push_back(wanted(*scheme));
        if (!chosen.holds.back())
            continue;
        chosen.any_known_symbols |= !scheme->layout().known_positions.empty();
        for (const auto& word : scheme->layout().words) {
            chosen.shortest = std::min(chosen.shortest, word.end - word.begin);
            chosen.longest = std::max(chosen.longest, word.end - word.begin);
        }
    }
    const auto has_member = [&](const family& one) {
        return std::any_of(one.members.begin(), one.members.end(),
                           [&](int index) { return chosen.holds[index]; });
    };
    for (int a = 0; a < std::ssize(alphabets); ++a)
        if (std::any_of(alphabets[a].families.begin(), alphabets[a].families.end(), has_member))
            chosen.alphabets.push_back(a);
    return chosen;
}

bool candidate_set::is_only_named(int alphabet) const
{
    const alphabet_group& group = alphabets[alphabet];
    return !one_link && group.uncoded >= 0 && all[group.uncoded]->layout().formats.empty() &&
           std::ranges::all_of(group.families,
                               [](const family& one) { return one.members.empty(); });
}

std::vector<frame_format::sptr> candidate_set::formats_of(const mcs& scheme) const
{
    std::vector<frame_format::sptr> formats;
    for (const auto& other : all)
        if (other->inner() == scheme.inner() &&
            other->modulation()->name() == scheme.modulation()->name())
            for (const auto& format : other->layout().formats)
                if (std::count(formats.begin(), formats.end(), format) == 0)
                    formats.push_back(format);
    return formats;
}

} // namespace gr::berd
