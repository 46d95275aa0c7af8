// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/area_search.h"

#include "search/activity.h"

namespace gr::berd {
namespace {

/// Areas in which a header is tried on its own, before any blind search.
constexpr int areas_on_headers = 4;

/// Areas after a lock in which its channel is tried first.
constexpr int areas_on_last_channel = 2;

/// Shares of an unknown signal's nats a symbol: at which its channel still serves, and below which
/// something has changed.
constexpr float still_serves = 0.7F, has_changed = 0.5F;

/// Symbols in which headers are looked for at a time.
constexpr int header_piece = 1 << 15;

/// Whether a plain signal has come where there was none, or a much weaker one.
bool is_new(const scan& one, const std::optional<sighting>& seen)
{
    return seen && seen->modulation[seen->alphabet] > to_name_modulation &&
           has_changed * seen->nats_per_symbol() > one.unknown_rate;
}

} // namespace

void area_search::restart()
{
    d_scans.restart(d_shared.cursor);
    d_recognizer = {};
}

bool area_search::step()
{
    sample_store& store = d_shared.store;
    scan* const due = d_scans.due(d_shared.cursor, d_shared.is_ending);
    if (due == nullptr || !d_shared.has(d_scans.next_area(*due).end))
        return false;
    const stretch wanted = d_scans.next_area(*due), area = d_shared.locks.within_store(wanted);
    const stretch step{ due->next, wanted.end >= store.held().end ? store.held().end
                                                                  : due->next + due->hop() };
    const bool has_signal = activity::holds_signal(store, area);
    // Most captures end within a word, and what there is of it need not be explained.
    const bool is_rest = d_shared.is_cut_off(step.begin);
    const search_level level =
        has_signal ? std::min(d_scans.level_for(*due, d_shared.is_ending),
                              is_rest ? search_level::cheap : search_level::thorough)
                   : search_level::skipped;
    const bool is_searched = level != search_level::skipped;
    if (is_searched && d_shared.config.more_candidates && yields_to_headers(*due, area, step))
        return true;
    d_scans.is_heralded = false;

    const stream_search& search = d_shared.locks.search;
    const std::int64_t work_before = search.work_done(), horizon = wanted.end + word_reach;
    search_outcome outcome = store.up_to(horizon, [&] {
        return is_searched ? search_area(*due, level, area, step) : search_outcome{};
    });
    due->left.spend(search.work_done() - work_before +
                    (is_searched ? work::of_headers * area.size() : 0));
    if (outcome.found) {
        store.up_to(horizon, [&] { d_adopt(std::move(*outcome.found)); });
        return true;
    }
    if (!is_rest && starts_over(*due, outcome.seen, area, step, is_searched))
        return true;

    due->next = step.end;
    due->left.earn(d_shared.earned_by_symbol * step.size());
    const bool is_passed_over = has_signal && !is_searched && !d_shared.hurried;
    if (is_passed_over && !due->has_skipped)
        d_shared.trace(step.begin, "the search has spent its budget, and passes over some symbols");
    if (d_scans.is_first(*due)) {
        const std::int64_t searched = search.work_done();
        d_uncoded.follow_uncoded(step, wanted, outcome.seen ? outcome.seen->alphabet : -1,
                                 is_passed_over);
        due->left.spend(search.work_done() - searched);
    }
    if (!has_signal)
        note_silence(*due, step);
    else if (is_passed_over)
        due->misses = std::max(due->misses, 1);
    else if (!outcome.seen || outcome.seen->signal.begin < step.end) // else it is the next step's
        note_miss(*due, step, outcome.seen);
    due->has_skipped = is_passed_over, due->was_silent = !has_signal;

    d_shared.cursor =
        std::max(d_shared.cursor, std::min(d_scans.all.back().next, step.end) - d_scans.history());
    return true;
}

/// Whether an area with no lock is to be searched again: for more candidates, or as a new signal.
bool area_search::starts_over(scan& one, const std::optional<sighting>& seen, stretch area,
                              stretch step, bool is_searched)
{
    if (is_searched && d_shared.config.more_candidates && (seen || one.misses > 0)) {
        const auto tuned = seen ? std::optional(seen->tuned_at_end()) : std::nullopt;
        if (take_in(d_shared.ask_reserve(tuned ? area : stretch{}, tuned ? &*tuned : nullptr,
                                         step.size()),
                    step.begin))
            return true;
    }
    if (one.misses == 0 || &d_scans.searched_for(one) == &one.among || !is_new(one, seen))
        return false;
    d_shared.trace(step.begin, "this is another signal than the last areas held");
    for (scan& each : d_scans.all)
        each.misses = 0;
    return true;
}

search_outcome area_search::search_area(const scan& one, search_level level, stretch area,
                                        stretch step)
{
    const selection& among = d_scans.searched_for(one);
    if (among.empty())
        return {};
    lock_recovery& locks = d_shared.locks;
    const auto& last_good = d_shared.last_good;

    // Among several links, a header that does not show more likely means another link.
    area_task task{ among, area, d_shared.hurried, locks.are_headers_ruined() };
    search_outcome outcome;
    if (last_good && one.misses < areas_on_last_channel)
        outcome = locks.run(
            [&](const trial& test) { return locks.search.on_channel(task, *last_good, test); });
    if (outcome.found)
        return outcome;
    task.may_lack_header |= d_shared.candidates.one_link;
    const scratch_task known{ .level = level,
                              .earlier = one.unknown            ? &*one.unknown
                                         : outcome.channel_fits ? &*last_good
                                                                : d_scans.lent_channel(one),
                              .enough = still_serves * one.unknown_rate,
                              .begin_before = one.misses > 0 ? step.end : area.end };
    return locks.run(
        [&](const trial& test) { return locks.search.from_scratch(task, known, test); });
}

/// Shows the reserve an area before it is searched. True if that takes the search's place.
bool area_search::yields_to_headers(scan& one, stretch area, stretch step)
{
    sample_store& store = d_shared.store;
    const bool is_last_chance = d_shared.is_ending && step.end == store.held().end &&
                                d_scans.all.front().among.shortest > longest_short_word;
    const auto reply =
        d_shared.ask_reserve(area, nullptr, is_last_chance ? limit::frame_symbols : d_awaited);
    if (take_in(reply, step.begin))
        return true;

    const stretch held = area.within(store.held());
    const auto locks_on = [&](const reserve_reply::header& header) {
        if (header.symbol + header.scheme->layout().words[0].end > held.size() + d_scans.slack())
            return false;
        auto found = d_shared.locks.at_header(header, held.begin);
        if (found)
            d_adopt(std::move(*found));
        return found.has_value();
    };
    if (one.misses < areas_on_headers && &one == &d_scans.all.back() &&
        store.up_to(area.end + word_reach,
                    [&] { return std::ranges::any_of(reply.places, locks_on); }))
        return true;
    if (reply.state != reserve_reply::headers::awaited)
        return false;
    d_awaited += step.size();
    one.next = step.end;
    return true;
}

/// Whether any of the candidates is new. If so, the search begins anew, about at `symbol`.
bool area_search::take_in(const reserve_reply& reply, std::int64_t symbol)
{
    if (!d_shared.take_from_reserve(reply, symbol))
        return false;
    d_scans.divide();
    restart();
    if (scan& first = d_scans.all.front(); d_scans.all.size() > 1 || d_awaited == 0)
        first.next = std::max(d_shared.cursor, symbol - first.hop());
    d_scans.is_heralded = reply.state == reserve_reply::headers::read;
    // A word may have gone by while its header was awaited in vain.
    if (scan& last = d_scans.all.back(); d_scans.is_heralded)
        last.next = std::max(d_shared.cursor, symbol - std::min(d_awaited, last.hop()));
    d_awaited = 0;
    return true;
}

void area_search::read_headers(stretch symbols, const track& at)
{
    if (!d_shared.config.more_candidates || at.scheme->layout().known_positions.empty())
        return;
    for (auto from = symbols.begin; from < symbols.end; from += header_piece)
        take_in(d_shared.ask_reserve(symbols.within({ from, from + header_piece + header_overlap }),
                                     &at.tuned, 0),
                d_shared.cursor);
    d_scans.is_heralded = false;
}

void area_search::note_silence(scan& one, stretch step)
{
    if (d_scans.is_first(one)) {
        if (one.misses > 0 || !d_shared.log.standing().modulation.empty())
            d_shared.trace(step.begin, "the symbols look like noise, zeros or a tone");
        d_recognizer = {};
        verdict none;
        none.symbol = step.begin;
        d_shared.log.announce(none);
    }
    one.misses = 0;
    one.unknown.reset();
}

/// Reports what can be said of a step in which nothing decodes.
void area_search::note_miss(scan& one, stretch step, const std::optional<sighting>& seen)
{
    findings_log& log = d_shared.log;
    const bool names_modulation = d_scans.is_first(one);
    const selection& searched = d_scans.searched_for(one);
    if (level_after(one.misses++, d_shared.hurried) == search_level::skipped || searched.empty())
        return;
    verdict news;
    if (seen) {
        if (one.unknown && seen->nats_per_symbol() < has_changed * one.unknown_rate)
            one.misses = 1;
        one.unknown_rate = seen->nats_per_symbol();
        one.unknown = seen->tuned_at_end();
        if (auto& weighed = one.first_link.alphabets;
            std::ranges::count(weighed, seen->alphabet) == 0)
            weighed.push_back(seen->alphabet);
        if (names_modulation)
            d_recognizer.observe_modulation(*seen);
        d_recognizer.observe_codes(*seen, searched);
        news = d_recognizer.conclude(d_shared.candidates, *seen);
    }
    // A code that was just verified or named stands while the evidence still leans its way, and a
    // link while its signal goes on.
    const verdict& standing = log.standing();
    const auto& best = news.hypotheses;
    const bool stands = (!best.empty() && best[0].code == standing.code &&
                         best[0].modulation == standing.modulation) ||
                        d_uncoded.has_link() || log.frames_until() > step.begin ||
                        d_shared.is_cut_off(step.begin);
    const bool named = stands || !news.modulation.empty();
    news.symbol = std::clamp(news.symbol, step.begin, step.end);
    if (!stands && (names_modulation || !news.code.empty()))
        log.announce(std::move(news));
    step.begin = std::max(step.begin, log.symbols_until());
    if (names_modulation && named && seen && !d_uncoded.is_held() && d_shared.config.symbols &&
        step.size() > 0)
        log.add_symbols(d_recognizer.symbols(d_shared.candidates, *seen, step), d_scans.slack());
}

} // namespace gr::berd
