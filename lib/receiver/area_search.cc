// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/area_search.h"

#include "search/activity.h"

namespace gr::berd {
namespace {

/// Areas in which a header is tried on its own, before any blind search.
constexpr int areas_on_headers = 4;

/// Areas after a lock in which its channel is tried first.
constexpr int areas_on_last_channel = 2;

/// The share of an unknown signal's nats a symbol below which something has changed.
constexpr float has_changed = 0.5F;

/// Over what it takes to show a signal. A faint one that goes on shows in some areas and not in
/// others, but seldom by so much.
constexpr float plain_burst = 2;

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
    d_snr = {};
    d_shared.symbols.forget();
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
    if (d_scans.is_first(*due) && d_snr.has_risen(store, step)) {
        d_shared.trace(step.begin, "the SNR has risen, so the search begins anew");
        d_scans.reopen();
    }
    if (has_signal && leaves_to_claiming_link(*due, step))
        return true;
    if (has_signal && due->was_silent && d_scans.is_first(*due) &&
        activity::holds_signal(store, area, plain_burst))
        d_scans.begin_burst();
    search_level level =
        has_signal ? d_scans.level_for(*due, d_shared.is_ending) : search_level::skipped;
    const bool is_searched = level != search_level::skipped;
    if (is_searched && d_shared.config.more_candidates && yields_to_headers(*due, area, step))
        return true;
    d_scans.is_named_by_header = false;

    // Most captures end within a word, and what there is of it need not be explained.
    const bool is_rest = d_shared.is_cut_off(step.begin);
    if (is_rest || (d_scans.claim.is_near(step.begin) && !d_scans.holds_claiming_link(*due)))
        level = std::min(level, search_level::cheap);

    const stream_search& search = d_shared.locks.search;
    const std::int64_t work_before = search.work_done(), horizon = wanted.end + word_reach;
    search_outcome outcome = store.up_to(horizon, [&] {
        auto usual = is_searched ? search_area(*due, level, area, step) : search_outcome{};
        if (!usual.found && has_signal && d_scans.is_first(*due) && d_scans.is_fresh_search_due())
            usual.found = search_afresh(*due, area);
        return usual;
    });
    due->left.spend(search.work_done() - work_before);
    if (outcome.found) {
        store.up_to(horizon, [&] { d_adopt(std::move(*outcome.found)); });
        return true;
    }
    if (is_rest || !starts_over(*due, outcome.seen, area, step, is_searched))
        conclude(*due, step, outcome.seen, has_signal, is_searched);
    return true;
}

/// For every link, and with none of the beliefs that earlier windows have left. It changes none.
std::optional<lock> area_search::search_afresh(scan& one, stretch area)
{
    if (!d_shared.log.standing().code.empty()) // its checks show that only the noise is to blame
        return std::nullopt;
    lock_recovery& locks = d_shared.locks;
    const scratch_task known{ .level = search_level::cheap,
                              .begin_before = area.end,
                              .is_frugal = true };
    return locks
        .run([&](const trial& test) {
            return locks.search.from_scratch({ one.among, area }, known, test);
        })
        .found;
}

void area_search::give_symbols(const scan& one, stretch step)
{
    const bool is_named = !d_shared.log.standing().modulation.empty();
    if (!d_shared.config.symbols || !d_scans.is_first(one) || !is_named || d_uncoded.is_held())
        return;
    const stretch wanted = d_scans.next_area(one), area = d_shared.locks.within_store(wanted);
    d_shared.store.up_to(wanted.end + word_reach, [&] {
        d_shared.symbols.describe(one.among, area, step, d_scans.slack());
    });
}

/// Ends a step that has given no lock.
void area_search::conclude(scan& one, stretch step, const std::optional<sighting>& seen,
                           bool has_signal, bool is_searched)
{
    if (is_searched)
        one.left.count_area(), d_scans.note_miss();
    const bool is_passed_over = has_signal && !is_searched && !d_shared.hurried;
    if (is_passed_over && !one.has_skipped)
        d_shared.trace(step.begin, "the search has spent its budget, and passes over some symbols");
    if (d_scans.is_first(one)) {
        // Checks that name a code speak for its link as headers do.
        const verdict& named = d_shared.log.standing();
        if (has_signal && one.misses > 1 && !named.code.empty() && !d_uncoded.has_link())
            d_scans.claim.add(named.link, step, d_scans.slack());
        const stream_search& search = d_shared.locks.search;
        const std::int64_t work_before = search.work_done();
        d_uncoded.follow_uncoded(step, d_scans.next_area(one), seen ? seen->alphabet : -1,
                                 is_passed_over);
        one.left.spend(search.work_done() - work_before);
    }
    if (!has_signal)
        note_silence(one, step);
    else if (is_passed_over)
        one.misses = std::max(one.misses, 1);
    else if (!seen || seen->signal.begin < step.end) // else it is the next step's
        note_miss(one, step, seen);
    one.has_skipped = is_passed_over, one.was_silent = !has_signal;
    give_symbols(one, step);
    move_past(one, step);
}

void area_search::move_past(scan& one, stretch step)
{
    one.next = step.end;
    one.left.earn(d_shared.earned_by_symbol * step.size());
    d_shared.cursor =
        std::max(d_shared.cursor, std::min(d_scans.all.back().next, step.end) - d_scans.history());
}

/// Passes over a step that headers show to be another link's, once the signal has been described.
bool area_search::leaves_to_claiming_link(scan& one, stretch step)
{
    const bool is_first = d_scans.is_first(one);
    if (!d_scans.is_claimed(one, { step.begin, step.begin }) ||
        (is_first && one.misses == 0 && !d_shared.last_good))
        return false;

    // The next header costs far less than any search of its frame would.
    for (std::int64_t end = -1; is_first && d_shared.config.more_candidates &&
                                end < d_scans.claim.end() && d_scans.claim.end() < step.end;) {
        end = d_scans.claim.end();
        if (take_in(ask(stretch{ end, end }.widened(header_overlap), nullptr, 0), step.begin))
            return true;
    }
    if (!d_scans.is_claimed(one, step))
        return false;
    if (is_first)
        d_uncoded.end();
    give_symbols(one, step);
    one.left.count_area();
    move_past(one, step);
    return true;
}

/// Shows the reserve some symbols, and takes note of the frames that it finds in them.
reserve_reply area_search::ask(stretch symbols, const tuning* tuned, int failed_symbols)
{
    auto reply = d_shared.ask_reserve(symbols, tuned, failed_symbols);
    if (const auto first = symbols.within(d_shared.store.held()).begin; !reply.link.empty())
        d_scans.claim.add(reply.link, { first + reply.frames_begin, first + reply.frames_end },
                          d_scans.slack());
    return reply;
}

/// Whether an area with no lock is to be searched again: for more candidates, or as a new signal.
bool area_search::starts_over(scan& one, const std::optional<sighting>& seen, stretch area,
                              stretch step, bool is_searched)
{
    if (is_searched && d_shared.config.more_candidates && (seen || one.misses > 0) &&
        !d_scans.claim.is_near(step.begin)) {
        const auto tuned = seen ? std::optional(seen->tuned_at_end()) : std::nullopt;
        one.left.spend(tuned ? work::of_headers * area.size() : 0);
        if (take_in(ask(tuned ? area : stretch{}, tuned ? &*tuned : nullptr, step.size()),
                    step.begin))
            return true;
    }
    if (one.misses == 0 || &d_scans.searched_for(one) == &one.among || !is_new(one, seen))
        return false;
    d_shared.trace(step.begin, "this is another signal than the last areas held");
    for (scan& each : d_scans.all)
        each.misses = 0;
    d_scans.end_signal();
    d_scans.begin_burst();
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
                              .begin_before = one.misses > 0 ? step.end : area.end,
                              .is_frugal = d_scans.is_frugal(one) };
    return locks.run(
        [&](const trial& test) { return locks.search.from_scratch(task, known, test); });
}

/// Shows the reserve an area before it is searched. True if that takes the search's place.
bool area_search::yields_to_headers(scan& one, stretch area, stretch step)
{
    sample_store& store = d_shared.store;
    const bool is_last_chance = d_shared.is_ending && step.end == store.held().end &&
                                d_scans.all.front().among.shortest > longest_short_word;
    const auto reply = ask(area, nullptr, is_last_chance ? limit::frame_symbols : d_awaited);
    one.left.spend(reply.link.empty() ? work::of_headers * area.size() : 0);
    if (take_in(reply, step.begin) || leaves_to_claiming_link(one, step))
        return true;
    if (!reply.link.empty() && reply.places.empty() && !d_scans.is_first(one)) {
        move_past(one, step); // only idle frames show
        return true;
    }

    const stretch held = area.within(store.held());
    const auto locks_on = [&](const reserve_reply::header& header) {
        if (header.symbol + header.scheme->layout().words[0].end > held.size() + d_scans.slack())
            return false;
        auto found = d_shared.locks.at_header(header, held.begin);
        one.left.spend(work::of_trial * header.scheme->frame_length() * store.receivers());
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
    d_scans.is_named_by_header = reply.state == reserve_reply::headers::read;
    // A word may have gone by while its header was awaited in vain.
    if (scan& last = d_scans.all.back(); d_scans.is_named_by_header)
        last.next = std::max(d_shared.cursor, symbol - std::min(d_awaited, last.hop()));
    d_awaited = 0;
    return true;
}

void area_search::read_headers(stretch symbols, const track& at)
{
    if (!d_shared.config.more_candidates || at.scheme->layout().known_positions.empty())
        return;
    for (auto from = symbols.begin; from < symbols.end; from += header_piece)
        take_in(ask(symbols.within({ from, from + header_piece + header_overlap }), &at.tuned, 0),
                d_shared.cursor);
    d_scans.is_named_by_header = false;
}

void area_search::note_silence(scan& one, stretch step)
{
    if (d_scans.is_first(one)) {
        if (one.misses > 0 || !d_shared.log.standing().modulation.empty())
            d_shared.trace(step.begin, "the symbols look like noise, zeros or a tone");
        d_recognizer = {};
        d_shared.symbols.forget();
        d_scans.end_signal();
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
    news.symbol = std::clamp(news.symbol, step.begin, step.end);
    if (!stands && (names_modulation || !news.code.empty()))
        log.announce(std::move(news));
}

} // namespace gr::berd
