// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/scan_plan.h"

#include "modem/frame_layout.h"

#include <numeric>
#include <utility>

namespace gr::berd {
namespace {

/// In symbols. A shorter hop would pay too often for a blind estimate.
constexpr int least_hop = 4096;

/// In symbols, and as a part of the shortest word.
constexpr int most_slack = 24, words_per_slack = 3;

/// How far back a new lock is carried: so many symbols, or of the longest words.
constexpr int least_history = 1 << 18, words_of_history = 4;

} // namespace

int scan::hop() const { return std::max(least_hop, among.longest); }
int scan::overlap() const { return std::max(least_edge_area, among.longest); }

void scan_plan::divide()
{
    const candidate_set& candidates = d_owner.candidates;
    const auto before = std::exchange(all, {});
    for (const bool is_short : { true, false }) {
        scan one;
        const auto has_length = [&](const mcs& scheme) {
            return is_short == (scheme.inner()->is_stream() ||
                                scheme.layout().words[0].end <= longest_short_word);
        };
        one.among = candidates.select(has_length);
        one.first_link = candidates.select([&](const mcs& scheme) {
            return has_length(scheme) && scheme.link() == candidates.all[0]->link();
        });
        if (all.size() < before.size())
            one.left = before[all.size()].left;
        if (!one.among.empty())
            all.push_back(std::move(one));
    }
    auto& weighed = all.front().among.alphabets;
    weighed.resize(candidates.alphabets.size());
    std::iota(weighed.begin(), weighed.end(), 0);
}

void scan_plan::restart(std::int64_t from)
{
    for (scan& one : all) {
        one = { std::move(one.among), std::move(one.first_link), from, 0, {}, 0, one.left };
        one.left.renew(halvings());
    }
    begin_burst();
}

void scan_plan::reopen()
{
    for (scan& one : all) {
        one.misses = 0, one.unknown.reset();
        one.left.allow_areas(1);
    }
    d_since_news = 0;
}

bool scan_plan::is_fresh_search_due()
{
    // In windows. The search's own first looks are fresh; after them the tries thin out so fast
    // that their cost grows only with the logarithm of a signal's length.
    constexpr std::int64_t first_due = 8, growth = 4;
    std::int64_t due = first_due;
    for (++d_since_news; due < d_since_news;)
        due *= growth;
    return due == d_since_news && halvings() == 0 && !d_owner.hurried;
}

int scan_plan::halvings() const
{
    constexpr int forgiven = 8; // near a code's threshold most bursts fail
    return std::max(d_failed_signals - forgiven, 0);
}

void scan_plan::end_signal()
{
    claim.drop();
    if (std::exchange(d_fate, fate::unknown) == fate::missed &&
        !budget::is_ample(d_owner.earned_by_symbol))
        ++d_failed_signals;
}

bool scan_plan::is_claimed(const scan& one, stretch symbols) const
{
    // The last samples may be a filter's tail.
    const int spare = symbols.end >= d_owner.store.held().end ? one.among.shortest : 0;
    return claim.covers({ symbols.begin, symbols.end - spare }) && !holds_claiming_link(one);
}

bool scan_plan::holds_claiming_link(const scan& one) const
{
    const auto& schemes = d_owner.candidates.all;
    for (std::size_t i = 0; i < schemes.size(); ++i)
        if (one.among.holds[i] && schemes[i]->link() == claim.link())
            return true;
    return false;
}

int scan_plan::slack() const
{
    return std::min(all.front().among.shortest / words_per_slack, most_slack);
}

int scan_plan::history() const
{
    return std::max(least_history, words_of_history * all.back().among.longest);
}

stretch scan_plan::next_area(const scan& one) const
{
    return stretch{ one.next, one.next + one.hop() + one.overlap() }.widened(slack());
}

scan* scan_plan::due(std::int64_t cursor, bool is_ending)
{
    const std::int64_t end = d_owner.store.held().end;
    if (scan& last = all.back();
        is_named_by_header && (!is_ending || end - last.next >= last.among.shortest - slack()))
        return &last;

    scan* due = nullptr;
    for (scan& one : all) {
        one.next = std::max(one.next, cursor); // frames of an uncoded signal move it
        const int least = one.among.shortest - slack();
        if (end - one.next >= (is_first(one) ? std::min(least, least_area) : least) &&
            (due == nullptr || next_area(one).end < next_area(*due).end))
            due = &one;
    }
    // One that lacks samples for now will have its turn before a later one.
    for (const scan& one : all)
        if (due != nullptr && !is_ending && next_area(one).end < next_area(*due).end)
            return nullptr;
    return due;
}

const tuning* scan_plan::lent_channel(const scan& one) const
{
    const auto& found = all.front().unknown;
    return !is_first(one) && one.first_link.empty() && found && !is_named_by_header ? &*found
                                                                                    : nullptr;
}

/// A spent budget still allows a new signal or burst cheap searches, and a signal's end one more.
search_level scan_plan::level_for(const scan& one, bool is_ending) const
{
    search_level due = level_after(one.misses, d_owner.hurried);
    if (is_named_by_header)
        return due;
    if (!one.unknown && lent_channel(one) != nullptr)
        due = std::min(due, search_level::cheap);
    if (!is_spent(one))
        return due;
    const bool is_needed =
        (is_ending && one.has_skipped && halvings() == 0) || one.left.has_free_area();
    return std::min(due, is_needed ? search_level::cheap : search_level::skipped);
}

const selection& scan_plan::searched_for(const scan& one) const
{
    const bool is_wide =
        d_owner.candidates.one_link || one.has_skipped || (is_first(one) && one.first_link.empty());
    return is_wide || are_all_links_due(one.misses, history() / one.hop()) ? one.among
                                                                           : one.first_link;
}

} // namespace gr::berd
