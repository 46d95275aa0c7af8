// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/lock_recovery.h"

#include "modem/evidence.h"
#include "modem/frame_layout.h"
#include "search/activity.h"

#include <numbers>

namespace gr::berd {
namespace {

/// Symbols by which a word's edge may miss another lock's, and still be the same edge.
constexpr int same_edge = 2;

/// A hole is searched back from its end for so many symbols, or hops of a scan.
constexpr int deepest_search = 1 << 16, deepest_hops = 4;

/// Words that are tried beyond a jump. A weak one may hide its carrier.
constexpr int words_past_jump = 3;

/// Syndrome evidence, in nats, that chance gives no header.
constexpr float plain_header = 25;

} // namespace

bool failures::allow(const read_word& word)
{
    if (word.is_idle)
        return true;
    absent = word.presence > least_presence ? 0 : absent + 1;
    return word.presence > evidence::hopeless && absent <= most_absent && ++failed <= most_failed;
}

stretch lock_recovery::within_store(stretch area) const
{
    return area.within(d_owner.store.held().widened(slack()));
}

selection lock_recovery::siblings(const mcs& scheme) const
{
    return d_owner.candidates.select([&](const mcs& other) {
        return other.link() == scheme.link() && !other.inner()->is_stream();
    });
}

search_outcome lock_recovery::run(const std::function<area_result(const trial&)>& some_search)
{
    std::optional<lock> found;
    auto result = some_search([&](const guess& one) {
        const track at =
            guessed_track(d_owner.candidates.all[one.candidate], one.words.first, one.tuned);
        if (at.scheme->inner()->is_stream()) {
            if (auto seed = segments.attempt(at, one.words.count, d_owner.hurried))
                found.emplace().at = std::move(*seed);
        } else if (auto word = words.attempt(
                       at, { .count = one.words.count,
                             .needed =
                                 lock_evidence_among(search.hypotheses_tried() - d_hypotheses_paid),
                             .has_header = one.used_known && one.evidence > plain_header,
                             .hurried = d_owner.hurried }))
            found.emplace().at = std::move(*word);
        if (!found)
            return false;
        d_headers_ruined = !one.used_known;
        if (std::holds_alternative<word_lock>(found->at))
            d_hypotheses_paid = search.hypotheses_tried();
        d_owner.trace(at.place.symbols().begin, "locked on %s %s",
                      at.scheme->modulation()->name().c_str(), at.scheme->inner()->name().c_str());
        return true;
    });
    if (found)
        found->weighed = std::move(result.weighed);
    return { std::move(found), result.channel_fits, std::move(result.seen) };
}

std::optional<lock> lock_recovery::at_header(const reserve_reply::header& header,
                                             std::int64_t origin)
{
    const word_place<std::int64_t> place{ header.scheme.get(), origin + header.symbol, 0 };
    const int receivers = d_owner.store.receivers(), taps = d_owner.config.taps;
    tuning tuned =
        tuning::measure(d_owner.store, place.symbols().within(d_owner.store.held()), true);
    tuned.mirrored = header.mirrored;
    for (auto& one : tuned.inputs)
        one.oscillator.frequency = 2 * std::numbers::pi * header.frequency;
    // The header was heard on one path of the first receiver. A third of the taps lie before that.
    constexpr int taps_per_precursor = 3;
    const int lead = taps / taps_per_precursor;
    tuned.paths = { -lead, std::vector<cfloat>(static_cast<std::size_t>(receivers) * taps),
                    std::vector(receivers, 1.F) };
    tuned.paths.of(0)[lead] = 1;

    auto word =
        words.attempt_by_header({ place, header.scheme, std::move(tuned) }, d_owner.hurried);
    if (!word)
        return std::nullopt;
    d_headers_ruined = false;
    return locked_on(std::move(*word));
}

lock lock_recovery::locked_on(word_lock found) const
{
    const codeword& word = found.word.record;
    const verdict::support own{ word.modulation, word.code, found.word.presence };
    d_owner.trace(found.word.symbols.begin, "locked on %s %s", own.modulation.c_str(),
                  own.code.c_str());
    return { std::move(found), { own } };
}

stretch lock_recovery::past_jump_area(const track& at)
{
    return suits_carrier_search(at.place.symbols())
               ? word_run{ at.place, words_past_jump }.symbols()
               : stretch{};
}

std::optional<lock> lock_recovery::past_jump(track at, int direction, stretch within)
{
    for (int i = 0; i < words_past_jump && !d_owner.hurried; ++i) {
        const stretch symbols = at.place.symbols();
        if (!suits_carrier_search(symbols) || symbols.within(within).size() < symbols.size())
            break;
        if (auto word = words.attempt_by_carrier(at))
            return locked_on(std::move(*word));
        at.place = at.place.moved(direction);
    }
    return std::nullopt;
}

void lock_recovery::emit(std::vector<read_word> read)
{
    for (const auto& word : read)
        d_owner.log.note_check(word.record);
    for (auto& word : read) {
        if (word.record.verified && word.record.code != d_owner.log.standing().code)
            d_owner.log.announce(d_owner.log.verdict_of(word.record, word.presence));
        if (word.equalized)
            d_owner.log.add_symbols(std::move(*word.equalized), slack());
        if (const auto& formats = word.scheme->layout().formats; formats.empty())
            d_owner.log.add_word(std::move(word.record), word.presence);
        else
            d_payloads.add(formats, word.record, word.record.verified || word.is_idle);
    }
    emit_frames(false);
}

void lock_recovery::emit_frames(bool last)
{
    for (auto& frame : d_payloads.deframe(last))
        d_owner.log.add_frame(std::move(frame));
}

void lock_recovery::emit(stream_news news)
{
    // A link that was named stands, although a new lock has yet to show a frame.
    const verdict& standing = d_owner.log.standing();
    const bool any_verified = std::ranges::any_of(news.frames, &codeword::verified);
    if (const auto& [code, evidence] = news.locked.value_or(stream_news::code_found{});
        news.locked && !any_verified &&
        (code.code != standing.code || code.modulation != standing.modulation))
        d_owner.log.announce(d_owner.log.verdict_of(code, evidence));
    for (auto& run : news.symbols)
        d_owner.log.add_symbols(std::move(run), slack());
    for (auto& frame : news.frames)
        d_owner.log.add_frame(std::move(frame));
}

/// Reads on from a verified word, in one direction and up to a bound. It leaves the track at the
/// last verified word, and gives that word's far edge.
std::int64_t lock_recovery::extend(track& last_good, int direction, std::int64_t bound,
                                   const mcs* before, std::vector<read_word>& read)
{
    const auto far_edge = [direction](const track& at) {
        return direction < 0 ? at.place.symbols().begin : at.place.symbols().end;
    };
    std::size_t kept = read.size();
    failures missed;
    for (track at = last_good; !d_owner.pool.is_abandoned();) {
        at.place = at.place.moved(direction);
        while (direction * (far_edge(at) - bound) <= slack() &&
               words.skip_idle_frame(at, direction < 0)) {
        }
        if (direction * (far_edge(at) - bound) > slack())
            break;
        read.push_back(words.read(at, direction < 0, d_owner.hurried));
        if (read.back().record.verified)
            last_good = at, kept = read.size(), missed = {};
        else if (std::abs(far_edge(at) - bound) <= same_edge && at.scheme.get() == before)
            return bound; // the same MCS goes on beyond it, so it is a word that was ruined
        else if (!missed.allow(read.back()))
            break;
    }
    read.resize(kept);
    return far_edge(last_good);
}

void lock_recovery::catch_up(word_lock& found, std::int64_t from, const mcs* before)
{
    std::vector<read_word> read;
    read.push_back(std::move(found.word));
    const auto begin = extend(found.backward, -1, from, before, read);
    recover({ from, begin }, found.backward);
    std::reverse(read.begin(), read.end());
    emit(std::move(read));
}

stream_follower lock_recovery::catch_up(track seed, std::int64_t from)
{
    stream_follower follower(segments, seed, d_owner.candidates, d_owner.pool, frames);
    follower.read_back(from, d_owner.hurried);
    recover({ from, follower.present().begin }, seed);
    return follower;
}

/// Gives out what can be decoded in a hole, at whose end a track holds.
void lock_recovery::recover(stretch hole, const track& after)
{
    while (hole.size() >= d_scans.all.front().among.shortest - slack()) {
        auto found = last_lock_in(hole, after);
        if (!found)
            return;
        if (auto* word = std::get_if<word_lock>(&found->at)) {
            catch_up(*word, hole.begin, nullptr);
            std::vector<read_word> read;
            hole.begin = extend(word->forward, 1, hole.end, after.scheme.get(), read);
            emit(std::move(read));
            continue;
        }
        auto follower = catch_up(std::get<track>(found->at), hole.begin);
        while (!follower.is_lost() && follower.position() < hole.end)
            emit(follower.advance(hole.end, d_owner.hurried));
        emit(follower.finish());
        hole.begin = follower.present().end;
    }
}

std::optional<lock> lock_recovery::last_lock_in(stretch hole, const track& after)
{
    const auto before = [&](std::int64_t end, int length) {
        return within_store(stretch{ end - length, end }.within(hole).widened(slack()));
    };
    const bool hurried = d_owner.hurried;
    if (const selection among = siblings(*after.scheme); !after.scheme->inner()->is_stream()) {
        const area_task task{ among, before(hole.end, std::max(among.longest, least_edge_area)),
                              hurried, true };
        if (auto outcome = run([&](const trial& test) {
                return search.at_edge(task, after.tuned, hole.end, word_bounds::kind::before_edge,
                                      test);
            });
            outcome.found)
            return std::move(outcome.found);
        if (auto found = past_jump({ after.place.moved(-2), after.scheme, after.tuned }, -1,
                                   hole.widened(slack()).within(d_owner.store.held())))
            return found;
    }
    for (const scan& one : d_scans.all)
        for (auto end = hole.end;
             !hurried && end - hole.begin >= one.among.shortest - slack() &&
             hole.end - end < std::max(deepest_search, deepest_hops * one.hop());
             end -= one.hop()) {
            const area_task task{ one.among, before(end, one.hop() + one.overlap()), false,
                                  d_headers_ruined };
            if (!d_scans.is_claimed(one, task.area.widened(-slack())) &&
                activity::holds_signal(d_owner.store, task.area)) {
                auto outcome = run(
                    [&](const trial& test) { return search.on_channel(task, after.tuned, test); });
                // Before the scan's present area, other channels have been tried already.
                if (!outcome.found && !outcome.channel_fits &&
                    task.area.end > one.next + one.among.shortest)
                    outcome = run([&](const trial& test) {
                        return search.from_scratch(task, { .begin_before = task.area.end }, test);
                    });
                if (outcome.found)
                    return std::move(outcome.found);
            }
            if (task.area.begin <= hole.begin)
                break;
        }
    return std::nullopt;
}

} // namespace gr::berd
