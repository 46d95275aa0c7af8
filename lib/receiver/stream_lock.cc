// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/stream_lock.h"

#include "plan/recognizer.h"
#include "search/activity.h"

namespace gr::berd {
namespace {

/// Symbols by which the next try at an uncoded signal must be past the last.
constexpr int least_retry = 512;

/// Symbols of an uncoded signal that get every round whatever the budget: most bursts, and a few
/// frames of a lasting signal.
constexpr int fair_trial = 1 << 14;

/// Symbols that are read at a time while a search rests. Each call of a deframer costs as much as
/// 20 000 bits do.
constexpr int bulk_length = 1 << 15;

} // namespace

void stream_lock::take(const track& seed)
{
    d_follower.emplace(d_shared.recovery.catch_up(seed, d_shared.cursor));
}

void stream_lock::emit(stream_news news)
{
    std::int64_t& cursor = d_shared.cursor;
    for (const auto& frame : news.frames)
        if (frame.verified) {
            cursor = std::max(cursor, frame.symbol + frame.symbols);
            d_shared.funds.note_lock();
        }
    if (!is_uncoded(d_follower->scheme()))
        cursor = std::max(cursor, std::min(d_follower->present().end, d_shared.store.held().end));
    if (is_uncoded(d_follower->scheme()) && !has_link())
        d_shared.symbols.replace(news.symbols, d_follower->position());
    else
        d_shared.symbols.forget();
    d_shared.out.emit(std::move(news));
}

/// Lets go once there is nothing more to follow.
void stream_lock::advance()
{
    const auto bound = d_shared.is_ending ? d_shared.store.held().end
                                          : std::numeric_limits<std::int64_t>::max() / 2;
    // Until a frame bears it out, following a signal with no code is a part of the search.
    const bool is_search = is_uncoded(d_follower->scheme()) && !has_link();
    const bool saves =
        is_search && d_shared.funds.is_spent() && d_follower->present().size() > fair_trial;
    if (saves)
        d_shared.symbols.take_over(d_follower->at());
    emit(d_follower->advance(bound, saves ? least_effort : d_shared.with.allowed));
    if (is_search && d_follower->sync().motion)
        d_shared.funds.spend(work::of_moving * segment_reader::length * d_shared.store.receivers());
    if (d_follower->is_lost() || d_follower->position() >= bound)
        end();
}

void stream_lock::catch_up()
{
    if (const auto until = std::exchange(d_put_off_until, {})) {
        d_shared.symbols.take_over(d_follower->at());
        emit(d_follower->skim(*until));
    }
}

void stream_lock::end()
{
    if (!d_follower)
        return;
    catch_up();
    emit(d_follower->finish());
    const mcs& scheme = d_follower->scheme();
    d_shared.trace(d_follower->present().end, "the %s %s stream ends",
                   scheme.modulation()->name().c_str(), scheme.inner()->name().c_str());
    if (is_uncoded(scheme))
        d_uncoded_until = d_follower->present().end;
    else
        d_shared.last_good = d_follower->sync();
    d_follower.reset();
}

bool stream_lock::follow()
{
    if (!d_shared.has(d_follower->needs()))
        return false;
    advance();
    return true;
}

void stream_lock::follow_uncoded(stretch step, stretch window, int alphabet, bool is_passed_over)
{
    if (d_shared.is_demodulated())
        return;
    const candidate_set& candidates = d_shared.candidates;
    const int uncoded = alphabet >= 0 ? candidates.alphabets[alphabet].uncoded : -1;
    const bool is_last = d_shared.is_ending && step.end >= d_shared.store.held().end;
    const bool may_wait = d_follower && is_passed_over && !has_link() && !is_last;
    if (may_wait) {
        d_put_off_until = std::min(window.end, d_shared.store.held().end);
        if (step.end - d_follower->position() < bulk_length)
            return;
    }
    catch_up();
    if (d_follower && d_follower->is_lost())
        end();
    if (may_wait)
        return;

    if (d_follower && alphabet >= 0 && d_follower->position() < window.end && !has_link() &&
        (uncoded < 0 || &d_follower->scheme() != candidates.all[uncoded].get()))
        end(); // it is of another modulation

    for (auto from = step.begin; from < step.end; from += least_retry) {
        if (!d_follower && uncoded >= 0) {
            from = std::max({ from, d_uncoded_until, d_shared.cursor });
            from = start_uncoded({ from, window.end }, step.end);
        }
        while (d_follower && d_follower->position() < step.end &&
               (is_last || d_follower->needs() <= window.end))
            advance();
        if (d_follower || uncoded < 0)
            return;
    }
}

/// Starts a follower on the first loud run of a window, if that begins before `before`. Gives how
/// far it has looked.
std::int64_t stream_lock::start_uncoded(stretch window, std::int64_t before)
{
    const sample_store& store = d_shared.store;
    const candidate_set& candidates = d_shared.candidates;
    window = window.within(store.held());
    if (window.size() < least_window || !activity::holds_signal(store, window))
        return before;
    const auto runs = activity::loud_runs(store, window);
    const auto first = std::ranges::min_element(runs, {}, &stretch::begin);
    if (first == runs.end() || first->begin >= before)
        return before;

    // Every start is tried: such a signal is often not scrambled, and then misleads some of them.
    selection among = d_shared.windows.all.front().among;
    std::erase_if(among.alphabets, [&](int a) { return candidates.alphabets[a].uncoded < 0; });
    std::vector<initialization> inits;
    for (const channel_start start : candidates.model->starts(d_shared.with.taps()))
        inits.push_back(
            { .start = start,
              .region = first->within({ first->begin, first->begin + segment_reader::length }),
              .is_quick = d_shared.funds.is_spent() });
    const blind_estimate found = best_estimate(d_shared.with, d_shared.tools.sweeper, among, inits);
    if (found.evidence() < to_name_modulation)
        return found.region.end;

    const alphabet_group& group = candidates.alphabets[found.alphabet];
    const mcs::sptr& scheme = candidates.all[group.uncoded];
    const std::int64_t middle = found.region.begin + found.region.size() / 2;
    sync_state sync = found.sync;
    sync.reinterpret(group.uncoded_offset, false);
    d_shared.trace(middle, "following %s with no code, for frames",
                   scheme->modulation()->name().c_str());
    d_follower.emplace(d_shared.with, d_shared.tools.segments, d_shared.out.frames,
                       guessed_track(scheme, { scheme.get(), middle, 0 }, sync),
                       std::max(d_uncoded_until, d_shared.cursor));
    return found.region.begin;
}

} // namespace gr::berd
