// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/scans.h"

#include <numeric>

namespace gr::berd {
namespace {

/// In symbols. A shorter hop would pay too often for a blind estimate.
constexpr int least_hop = 4096;

/// In symbols, and as a part of the shortest word.
constexpr int most_slack = 24, words_per_slack = 3;

/// A new lock is carried back over at least so many of the longest words.
constexpr int words_of_history = 4;

} // namespace

int scan::hop() const { return std::max(least_hop, among.longest); }
int scan::overlap() const { return std::max(least_edge_window, among.longest); }

void scans::restart(std::int64_t from)
{
    const candidate_set& candidates = d_with.candidates;
    all.clear();
    for (const bool is_short : { true, false }) {
        const auto has_length = [&](const mcs& scheme) {
            return is_short == (scheme.inner()->is_stream() ||
                                scheme.layout().words[0].end <= longest_short_word);
        };
        const auto is_first_link = [&](const mcs& scheme) {
            return has_length(scheme) && scheme.link() == candidates.all[0]->link();
        };
        if (selection among = candidates.select(has_length); !among.empty())
            all.push_back(
                { std::move(among), candidates.select(is_first_link), planner(d_funds), from });
    }
    auto& weighed = all.front().among.alphabets;
    weighed.resize(candidates.alphabets.size());
    std::iota(weighed.begin(), weighed.end(), 0);
    std::erase_if(weighed, [&](int alphabet) { return candidates.is_only_named(alphabet); });
}

int scans::slack() const
{
    return std::min(all.front().among.shortest / words_per_slack, most_slack);
}

int scans::history() const
{
    return std::max(d_with.config.history, words_of_history * all.back().among.longest);
}

stretch scans::next_window(const scan& one) const
{
    return stretch{ one.next, one.next + one.hop() + one.overlap() }.widened(slack());
}

stretch scans::within_store(stretch symbols) const
{
    return symbols.within(d_with.store.held().widened(slack()));
}

selection scans::siblings(const mcs& scheme) const
{
    return d_with.candidates.select([&](const mcs& other) {
        return other.link() == scheme.link() && !other.inner()->is_stream();
    });
}

scan* scans::due(std::int64_t cursor, bool is_ending)
{
    const std::int64_t end = d_with.store.held().end;
    if (scan& last = all.back();
        is_named_by_header && (!is_ending || end - last.next >= last.among.shortest - slack()))
        return &last;

    scan* due = nullptr;
    for (scan& one : all) {
        one.next = std::max(one.next, cursor); // frames of an uncoded signal move it
        const int least = one.among.shortest - slack();
        if (end - one.next >= (is_first(one) ? std::min(least, least_window) : least) &&
            (due == nullptr || next_window(one).end < next_window(*due).end))
            due = &one;
    }
    // One that lacks samples for now will have its turn before a later one.
    for (const scan& one : all)
        if (due != nullptr && !is_ending && next_window(one).end < next_window(*due).end)
            return nullptr;
    return due;
}

} // namespace gr::berd
