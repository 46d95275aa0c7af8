// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/window_search.h"

#include "plan/proposers.h"
#include "search/activity.h"

namespace gr::berd {
namespace {

/// Searches after a lock in which its channel is proposed.
constexpr int searches_on_last_lock = 2;

/// A channel that fits may still be wrong. So one search in so many is not told of it.
constexpr int searches_per_rival = 8;

/// Something has changed if a window's evidence for its alphabet moves by this factor, and by more
/// nats than noise moves a faint signal's.
constexpr float plain_change = 2, least_change = 100;

/// Over what it takes to show a signal. A faint one that goes on shows in some windows and not in
/// others, but seldom by so much.
constexpr float plain_burst = 2;

/// A name with less confidence may be a denser constellation's, if it fits at this SNR or more.
constexpr float sure = 0.99F, least_dense_snr_db = 5;

} // namespace

void window_search::restart()
{
    d_scans.restart(d_shared.cursor);
    d_shared.funds.grant();
    d_recognizer = {};
    d_snr = {}, d_awaits_burst = false;
    d_shared.symbols.forget();
}

/// Each scan searches again as if for the first time.
void window_search::reopen()
{
    d_shared.funds.grant();
    for (scan& one : d_scans.all)
        one.plan.forget_failures(), one.misses = 0, one.signal.reset();
}

bool window_search::step()
{
    scan* const due = d_scans.due(d_shared.cursor, d_shared.is_ending);
    if (due == nullptr || !d_shared.has(d_scans.next_window(*due).end))
        return false;
    const stretch wanted = d_scans.next_window(*due);
    const std::int64_t end = d_shared.store.held().end;
    const place at{ *due,
                    d_scans.within_store(wanted),
                    { due->next, wanted.end >= end ? end : due->next + due->hop() },
                    wanted.end + word_reach };
    const bool has_signal = activity::holds_signal(d_shared.store, at.symbols);
    watch_for_news(at, has_signal);
    if (has_signal && leaves_to_claiming_link(at))
        return true;

    // A signal's last window is the last chance of a lock, to carry back over the others.
    if (has_signal && d_shared.is_ending && !d_shared.funds.is_discouraged())
        due->plan.overrule(prospects::plain_search, true);
    if (!has_signal)
        note_silence(at);
    else if (due->plan.allows(prospects::plain_search))
        search(at);
    else
        pass_over(at);
    return true;
}

void window_search::watch_for_news(const place& at, bool has_signal)
{
    if (!d_scans.is_first(at.of))
        return;
    if (d_snr.has_risen(d_shared.store, at.step)) {
        d_shared.trace(at.step.begin, "the SNR has risen, so the search begins anew");
        reopen();
    } else if (has_signal && d_awaits_burst &&
               activity::holds_signal(d_shared.store, at.symbols, plain_burst)) {
        d_snr = {}, d_awaits_burst = false;
        reopen();
    }
    d_awaits_burst |= !has_signal;
}

/// Passes over a step that headers show to be another link's, once the signal has been described.
bool window_search::leaves_to_claiming_link(const place& at)
{
    const bool is_first = d_scans.is_first(at.of);
    const link_claim& claim = d_shared.claim;
    if (!claim.excludes(at.of.among, { at.step.begin, at.step.begin }) ||
        (is_first && at.of.misses == 0 && !d_shared.last_good))
        return false;
    if (is_first && headers.extend_claim(at.step)) // which costs far less than any search would
        return true;
    if (!claim.excludes(at.of.among, at.step))
        return false;
    if (is_first)
        d_uncoded.end();
    move_past(at);
    return true;
}

situation window_search::situation_at(const place& at)
{
    scan& one = at.of;
    const scan& first = d_scans.all.front();
    const bool is_rival = one.misses > 0 && one.misses % searches_per_rival == 0 &&
                          d_shared.log.standing().code.empty(); // or only the noise is to blame
    const bool is_for_all = d_shared.candidates.one_link || one.has_skipped || is_rival ||
                            (&one == &first && one.first_link.empty()) ||
                            one.plan.allows(prospects::other_links);

    // The other links' long words are searched for on the channel that the first scan has found.
    const bool is_lent =
        !one.signal && one.first_link.empty() && first.signal && !d_scans.is_named_by_header;
    const auto& earlier = is_lent ? first.signal : one.signal;

    // Most captures end within a word, and what there is of it need not be explained.
    if (is_lent || d_shared.is_cut_off(at.step.begin) ||
        (d_shared.claim.is_near(at.step.begin) && !d_shared.claim.is_for(one.among)))
        one.plan.overrule(prospects::long_shot, false);

    const auto& last_lock = d_shared.last_good;
    return { .among = is_for_all ? one.among : one.first_link,
             .symbols = at.symbols,
             .begin_before = one.misses > 0 ? at.step.end : at.symbols.end,
             .last_lock = last_lock && one.misses < searches_on_last_lock ? &*last_lock : nullptr,
             .earlier = earlier && !is_rival ? &*earlier : nullptr,
             .is_blind = true,
             .is_frugal = d_shared.funds.is_discouraged() && d_shared.funds.is_spent() };
}

void window_search::search(const place& at)
{
    reserve_reply reply = headers.preview(at.symbols, at.step);
    if (headers.take_in(reply, at.step.begin) || leaves_to_claiming_link(at))
        return;
    if (!reply.link.empty() && reply.candidates.empty() && !d_scans.is_first(at.of))
        return move_past(at); // only idle frames show
    if (reply.state == reserve_reply::headers::awaited) {
        at.of.next = at.step.end;
        return;
    }

    situation known = situation_at(at);
    d_scans.is_named_by_header = false;
    if (known.among.empty())
        return move_past(at);
    if (&at.of == &d_scans.all.back())
        known.headers = std::move(reply.places);
    inquiry window(d_shared.tools, at.of.plan, std::move(known));
    const std::int64_t work_before = d_shared.tools.sweeper.work_done();
    d_shared.store.up_to(at.horizon, [&] { pursue(window); });
    d_shared.funds.spend(d_shared.tools.sweeper.work_done() - work_before);
    if (window.found)
        return d_shared.store.up_to(at.horizon, [&] { d_adopt(std::move(*window.found)); });
    if (!d_shared.is_cut_off(at.step.begin) && starts_over(at, window))
        return;

    at.of.has_skipped = false;
    follow_uncoded(at, window.seen ? window.seen->estimate.alphabet : -1);
    d_shared.funds.note_miss();
    if (window.seen && window.seen->estimate.region.begin >= at.step.end) // it is the next's
        at.of.plan.withdraw();
    else if (!note_miss(at, window))
        return;
    move_past(at);
}

/// Whether a window with no lock is to be searched again: for more candidates, or as a new signal.
bool window_search::starts_over(const place& at, const inquiry& done)
{
    scan& one = at.of;
    const auto& seen = done.seen;
    if ((seen || one.misses > 0) && !d_shared.claim.is_near(at.step.begin)) {
        const auto fit = seen ? std::optional(seen->channel()) : std::nullopt;
        const auto reply =
            headers.ask(fit ? at.symbols : stretch{}, fit ? &fit->sync : nullptr, at.step.size());
        if (headers.take_in(reply, at.step.begin))
            return true;
    }
    if (!d_scans.is_first(one) || !seen || !one.signal || done.known.earlier != &*one.signal ||
        one.plan.allows(prospects::long_shot))
        return false;
    const auto [low, high] =
        std::minmax({ seen->estimate.nats_per_symbol(), one.signal->nats_per_symbol });
    if (high < plain_change * low ||
        (high - low) * static_cast<float>(seen->estimate.region.size()) < least_change)
        return false;
    d_shared.trace(at.step.begin, "this is another signal than the last windows held");
    d_shared.claim.drop();
    reopen();
    return true;
}

void window_search::note_silence(const place& at)
{
    scan& one = at.of;
    const bool had_signal = std::exchange(one.misses, 0) > 0;
    one.has_skipped = false, one.signal.reset();
    follow_uncoded(at, -1);
    if (d_scans.is_first(one)) {
        if (had_signal || !d_shared.log.standing().modulation.empty())
            d_shared.trace(at.step.begin, "the symbols look like noise, zeros or a tone");
        d_recognizer = {};
        d_shared.symbols.forget();
        d_shared.claim.drop();
        verdict none;
        none.symbol = at.step.begin;
        d_shared.log.announce(none);
    }
    if (!d_shared.funds.is_spent()) // what follows may be another signal, however faint
        one.plan.forget_failures();
    move_past(at);
}

/// Reports what can be said of a step in which nothing decodes. False if it is to be searched again
/// first, for more alphabets.
bool window_search::note_miss(const place& at, const inquiry& done)
{
    scan& one = at.of;
    findings_log& log = d_shared.log;
    const bool names_modulation = d_scans.is_first(one);
    ++one.misses;
    verdict news;
    if (const auto& seen = done.seen) {
        fitted_channel now = seen->channel();
        const bool is_rival = one.signal && done.known.earlier == nullptr;
        if (!is_rival || one.signal->is_matched_by(now.nats_per_symbol))
            one.signal = std::move(now);
        if (auto& weighed = one.first_link.alphabets;
            std::ranges::count(weighed, seen->estimate.alphabet) == 0)
            weighed.push_back(seen->estimate.alphabet);
        if (names_modulation)
            d_recognizer.observe_modulation(*seen);
        d_recognizer.observe_codes(*seen, done.known.among);
        news = d_recognizer.conclude(d_shared.candidates, *seen);
    }
    // A code that was just verified or named stands while the evidence still leans its way, and a
    // link while its signal goes on.
    const verdict& standing = log.standing();
    const auto& best = news.hypotheses;
    const bool stands = (!best.empty() && best[0].code == standing.code &&
                         best[0].modulation == standing.modulation) ||
                        d_uncoded.has_link() || log.frames_until() > at.step.begin ||
                        d_shared.is_cut_off(at.step.begin);
    news.symbol = std::clamp(news.symbol, at.step.begin, at.step.end);
    if (stands || (!names_modulation && news.code.empty()))
        return true;
    if (done.seen && news.modulation != standing.modulation && d_shared.levels == 0) {
        weigh_none_of_these(d_shared.candidates, *done.seen, news);
        if (news.confidence < sure && news.snr_db > least_dense_snr_db && weigh_every_alphabet(one))
            return false;
    }
    log.announce(std::move(news));
    return true;
}

/// Those too that are only named. False if there are no more.
bool window_search::weigh_every_alphabet(scan& one)
{
    const std::size_t before = one.among.alphabets.size();
    for (int a = 0; a < std::ssize(d_shared.candidates.alphabets); ++a)
        if (d_shared.candidates.is_only_named(a) &&
            std::ranges::count(one.among.alphabets, a) == 0) {
            one.among.alphabets.push_back(a), one.first_link.alphabets.push_back(a);
            one.plan.forget_failures(), one.signal.reset(), d_recognizer = {};
        }
    return one.among.alphabets.size() > before;
}

void window_search::pass_over(const place& at)
{
    if (!std::exchange(at.of.has_skipped, true))
        d_shared.trace(at.step.begin,
                       "the search has spent its budget, and passes over some symbols");
    at.of.misses = std::max(at.of.misses, 1);
    follow_uncoded(at, -1);
    move_past(at);
}

void window_search::follow_uncoded(const place& at, int alphabet)
{
    if (!d_scans.is_first(at.of))
        return;
    // Checks that name a code speak for its link as headers do.
    const verdict& named = d_shared.log.standing();
    if (at.of.misses > 1 && !named.code.empty() && !d_uncoded.has_link())
        d_shared.claim.add(named.link, { at.step.begin - d_scans.slack(), at.step.end });
    const std::int64_t work_before = d_shared.tools.sweeper.work_done();
    d_uncoded.follow_uncoded(at.step, d_scans.next_window(at.of), alphabet, at.of.has_skipped);
    d_shared.funds.spend(d_shared.tools.sweeper.work_done() - work_before);
}

void window_search::move_past(const place& at)
{
    if (d_scans.is_first(at.of)) {
        if (d_shared.config.symbols && !d_shared.log.standing().modulation.empty() &&
            !d_uncoded.is_held())
            d_shared.store.up_to(at.horizon, [&] {
                d_shared.symbols.describe(at.of.among, at.symbols, at.step, d_scans.slack());
            });
        d_shared.funds.earn(at.step.size());
    }
    at.of.next = at.step.end;
    at.of.plan.next_window();
    d_shared.cursor = std::max(d_shared.cursor,
                               std::min(d_scans.all.back().next, at.step.end) - d_scans.history());
}

} // namespace gr::berd
