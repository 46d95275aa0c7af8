// SPDX-License-Identifier: GPL-3.0-or-later
// The hypotheses by which a lock is found. The table at the end lists them.
#include "plan/proposers.h"

#include "search/activity.h"

#include <numbers>

namespace gr::berd {
namespace {

using enum channel_start::method;
using enum word_bounds::kind;

/// What lies beyond a short frame may be another modulation, and would mislead its carrier. So an
/// edge is searched on this many symbols first, and then on twice as many.
constexpr int first_edge_length = 4400;

/// Words that are tried beyond a jump. A weak one may hide its carrier.
constexpr int words_past_jump = 3;

/// Symbols on which a good signal gives itself away to a rough channel.
constexpr int rough_region = 2048;

/// Symbols on which a channel is estimated: more for long words, whose signals may be weaker.
constexpr int least_region = 4096, most_region = 16384;

/// A run may hold several modulations, and then some piece of this many symbols holds one.
constexpr int piece = 768, most_pieces = 6;

/// A weak signal under a fast drift shows its line in so many symbols. That drift is taken to hold
/// for so many on either side.
constexpr int swept_piece = 2048, steady_symbols = 500;

/// Taps move little in a piece of so many symbols. The loudest few are worth an estimate.
constexpr int moving_piece = 512, most_moving_pieces = 3;

/// Syndrome evidence, in nats, that shows the channel to be right, and only the noise to blame.
constexpr float overwhelming = 300;

/// Asking commits the window to that, as with any prospect.
bool is_thorough(inquiry& in) { return in.plan.allows(prospects::long_shot); }
bool is_blind(inquiry& in) { return in.known.is_blind && !in.runs().empty(); }
bool lacks_channel(inquiry& in) { return is_blind(in) && in.best_syndrome <= overwhelming; }

std::vector<channel_start> starts(const inquiry& in)
{
    return in.tools.with.candidates.model->starts(in.tools.with.taps());
}

/// The part of a run on which its channel is estimated.
stretch region_of(const inquiry& in, stretch run)
{
    const int least = least_region * in.tools.with.candidates.model->samples_per_symbol();
    const int length = std::clamp(in.known.among.longest / 2, least, most_region);
    return run.within({ run.begin, run.begin + length });
}

/// The channel from before that is the first guess at this window's, if there is one.
const sync_state* earlier_channel(const inquiry& in)
{
    return in.known.earlier != nullptr ? &in.known.earlier->sync
           : in.last_lock_fits         ? in.known.last_lock
                                       : nullptr;
}

bool fits_as_before(const inquiry& in, const blind_estimate& estimate)
{
    return in.known.earlier == nullptr ||
           in.known.earlier->is_matched_by(estimate.nats_per_symbol());
}

/// If they do, moving taps are as likely as still ones. They cost more to weigh, though.
bool do_samples_change(inquiry& in)
{
    const context& with = in.tools.with;
    return is_blind(in) && is_thorough(in) && with.profile().follows_motion() &&
           with.candidates.taps_may_move && activity::changes(with.store, in.blind_symbols());
}

/// Estimates a channel in each way, and sweeps on those that improve on the last.
void weigh_estimates(inquiry& in, std::span<const initialization> inits)
{
    const bool thorough = is_thorough(in);
    // Among several links, a header that does not show more likely means another link.
    const bool may_lack_header =
        thorough && (in.tools.are_headers_ruined() || in.tools.with.candidates.one_link);
    blind_estimator estimates(in.tools.with, in.tools.sweeper, in.known.among, inits);
    for (const initialization& at : inits) {
        blind_estimate estimate = estimates.next();
        if (at.is_piece && estimate.sync.drift != 0 &&
            (!in.seen || estimate.nats_per_symbol() > in.seen->estimate.nats_per_symbol()))
            in.sweep(estimate.sync, { depth::known_signal,
                                      in.known.symbols.within(at.region.widened(steady_symbols)) });
        const bool is_known = !thorough && (in.known.is_frugal || fits_as_before(in, estimate));
        in.weigh(std::move(estimate), is_known ? depth::known_signal : depth::window,
                 may_lack_header && !at.is_piece);
        if (in.found || !lacks_channel(in))
            return;
    }
}

/// The same taps under the next carrier that an alphabet cannot tell from theirs, if the front end
/// may have left so much.
std::optional<sync_state> alias_of(const inquiry& in, const blind_estimate& estimate)
{
    // In radians a symbol. Echoes that tilt the band move the front end's estimate by up to this.
    constexpr double most_left = 1.4;

    sync_state sync = estimate.sync;
    const int rotations = in.tools.with.candidates.alphabets[estimate.alphabet].alphabet->rotations;
    const double own = sync.inputs[0].oscillator.frequency;
    const double step = std::copysign(2 * std::numbers::pi / rotations, -own);
    if (std::abs(own + step) > most_left)
        return std::nullopt;

    sync.shift_carrier(step);
    return sync;
}

/// A frame begins where a header was read.
void try_headers(inquiry& in)
{
    const std::int64_t origin = in.known.symbols.within(in.tools.with.store.held()).begin;
    for (const auto& header : in.known.headers)
        if ((in.found = in.tools.attempt(header, origin)))
            return;
}

/// Another MCS takes over at the edge, on the same channel and carrier.
void try_next_mcs(inquiry& in)
{
    const lock_edge& edge = *in.known.edge;
    const stretch all = in.known.symbols;
    in.tools.with.trace(edge.symbol, "looking for another MCS that %s here",
                        edge.way == forwards ? "begins" : "ends");
    for (int length = first_edge_length; !in.found; length *= 2) {
        const bool is_whole = length >= all.size() / 2;
        in.sweep(edge.beyond.sync,
                 { .depth = depth::edge,
                   .symbols =
                       is_whole ? all : all.within({ edge.symbol - length, edge.symbol + length }),
                   .where = edge.way == forwards ? after_edge : before_edge,
                   .may_lack_header = true });
        if (is_whole)
            return;
    }
}

/// A jump of the carrier has ruined one word, and left the others in their places.
void try_past_jump(inquiry& in)
{
    const lock_edge& edge = *in.known.edge;
    track at = edge.beyond;
    for (int i = 0; i < words_past_jump && !in.found; ++i, at.place = at.place.moved(edge.way)) {
        const stretch symbols = at.place.symbols();
        if (!suits_carrier_search(symbols) || symbols.within(edge.limits).size() < symbols.size())
            return;
        in.found = in.tools.attempt_past_jump(at);
    }
}

/// Any MCS lies anywhere, on the last lock's channel.
void try_last_lock(inquiry& in)
{
    const stretch symbols = in.known.symbols;
    const auto swept =
        in.sweep(*in.known.last_lock, { .depth = depth::window,
                                        .symbols = symbols,
                                        .may_lack_header = in.tools.are_headers_ruined() });
    in.last_lock_fits = std::ranges::max(swept.best.modulation) > 2 * faint;
}

/// The signal is good, so a rough channel and its first word are enough.
void try_first_word(inquiry& in)
{
    const stretch run = in.runs()[0], region = run.within({ run.begin, run.begin + rough_region });
    const initialization at{ .start = starts(in)[0], .region = region, .is_quick = true };
    const blind_estimate rough =
        best_estimate(in.tools.with, in.tools.sweeper, in.known.among, { &at, 1 });
    const int two_words = std::max(2 * in.known.among.longest, region.size());
    if (rough.evidence() >= faint)
        in.sweep(rough.sync, { depth::first_word,
                               in.blind_symbols().within(
                                   { region.begin - sample_margin, region.begin + two_words }),
                               first_word });
}

/// The channel is near to one from before; or else the likeliest blind start finds it.
void try_plain_starts(inquiry& in)
{
    const context& with = in.tools.with;
    const bool thorough = is_thorough(in);
    const stretch region = region_of(in, in.runs()[0]);
    if (const sync_state* earlier = earlier_channel(in)) {
        const initialization again{ .start = { given, with.taps() },
                                    .region = region,
                                    .earlier = earlier,
                                    .is_quick = !thorough };
        weigh_estimates(in, { &again, 1 });
        if (in.found || !lacks_channel(in) ||
            (!thorough && in.seen && fits_as_before(in, in.seen->estimate)))
            return;
    }
    const initialization anew{ .start = starts(in)[0],
                               .region = region,
                               .is_quick = !with.allowed.has_second_tries };
    weigh_estimates(in, { &anew, 1 });
}

/// The taps move, and are followed from a loud piece in which they move little.
void try_moving_taps(inquiry& in)
{
    const context& with = in.tools.with;
    const stretch symbols = in.blind_symbols();
    std::vector<initialization> inits;
    for (const stretch region :
         activity::loudest_pieces(with.store, symbols, moving_piece, most_moving_pieces))
        inits.insert(inits.end(), { { { least_gaussian, with.taps() }, region },
                                    { { dominant_path, with.taps(), with.taps() / 2 }, region } });
    if (inits.empty())
        return;
    blind_estimate best = best_estimate(with, in.tools.sweeper, in.known.among, inits);
    if (best.evidence() <= 2 * faint)
        return;
    with.trace(best.region.begin, "the samples change, so moving taps are followed from here");
    best.sync.drift = 0;
    selection among = in.known.among;
    among.alphabets = { best.alphabet };
    for (auto sync : { std::optional(best.sync), alias_of(in, best) }) {
        if (!sync)
            return;
        sync->start_motion(usual_fading_rate);
        const auto swept =
            in.sweep(*sync, { .depth = depth::known_signal, .symbols = symbols, .among = &among });
        const float syndrome = std::ranges::max(swept.best.evidence);
        in.best_syndrome = std::max(in.best_syndrome, syndrome);
        if (in.found || syndrome > overwhelming)
            return;
    }
}

/// The estimate's carrier is off by one of its alphabet's rotations in each symbol.
void try_alias(inquiry& in)
{
    if (const auto alias = alias_of(in, in.seen->estimate))
        in.sweep(*alias, { depth::known_signal, in.blind_symbols() });
}

/// Another blind start finds the channel, or the next run holds another signal.
void try_other_starts(inquiry& in)
{
    const auto runs = in.runs().first(std::min<std::size_t>(in.runs().size(), 2));
    std::vector<initialization> inits;
    for (const stretch run : runs)
        for (const channel_start start : starts(in))
            inits.push_back({ start, region_of(in, run) });
    weigh_estimates(in, std::span(inits).subspan(1));
}

/// The carrier drifts fast, or the run holds several modulations, so only a piece of it fits.
void try_pieces(inquiry& in)
{
    const stretch run = in.runs()[0];
    std::vector<initialization> inits;
    const auto add = [&](std::int64_t begin, int length) {
        inits.push_back(
            { .start = starts(in)[0], .region = { begin, begin + length }, .is_piece = true });
    };
    for (int i = 0; i < 2 && (i + 1) * swept_piece <= run.size(); ++i)
        add(run.begin + i * swept_piece, swept_piece);
    const int pieces = std::min(2 * run.size() / piece, most_pieces);
    for (int i = 0; i < pieces && pieces > 2; ++i)
        add(run.begin + (run.size() - piece) * i / (pieces - 1), piece);
    weigh_estimates(in, inits);
}

bool has_headers(inquiry& in) { return !in.known.headers.empty(); }
bool is_at_edge(inquiry& in) { return in.known.edge.has_value(); }
bool follows_lock(inquiry& in) { return in.known.last_lock != nullptr; }
bool is_new_signal(inquiry& in) { return is_blind(in) && earlier_channel(in) == nullptr; }
bool fits_without_code(inquiry& in) { return in.seen && in.best_syndrome < unmistakable; }

/// Those that promise alike are tested in this order.
// clang-format off
constexpr proposer proposers[] = {
    { "a header",          &prospects::header,       has_headers,       try_headers },
    { "the next MCS",      &prospects::same_channel, is_at_edge,        try_next_mcs },
    { "the last channel",  &prospects::same_channel, follows_lock,      try_last_lock },
    { "a good first word", &prospects::plain_search, is_new_signal,     try_first_word },
    { "moving taps",       &prospects::plain_search, do_samples_change, try_moving_taps },
    { "a plain start",     &prospects::plain_search, lacks_channel,     try_plain_starts },
    { "a carrier jump",    &prospects::jump,         is_at_edge,        try_past_jump },
    { "a carrier alias",   &prospects::long_shot,    fits_without_code, try_alias },
    { "other starts",      &prospects::long_shot,    lacks_channel,     try_other_starts },
    { "short pieces",      &prospects::long_shot,    lacks_channel,     try_pieces },
};
// clang-format on

} // namespace

void pursue(inquiry& in)
{
    const tracer& trace = in.tools.with.trace;
    const situation& known = in.known;
    if (known.is_blind)
        trace(known.symbols.begin, "searching %d symbols %s, for words of %d to %d",
              known.symbols.size(), is_thorough(in) ? "thoroughly" : "cheaply",
              known.among.shortest, known.among.longest);
    auto queue = std::to_array(proposers);
    std::ranges::stable_sort(queue, std::greater(),
                             [](const proposer& one) { return one.odds->worth(); });
    for (const proposer& one : queue) {
        if (in.found || in.tools.with.pool.is_abandoned() || !one.arises(in))
            continue;
        const bool is_allowed = in.plan.allows(*one.odds);
        trace(known.symbols.begin, "hypothesis: %s%s", one.name, is_allowed ? "" : ", put off");
        if (is_allowed)
            one.test(in);
    }
}

stretch symbols_past_jump(const track& beyond)
{
    return suits_carrier_search(beyond.place.symbols())
               ? word_run{ beyond.place, words_past_jump }.symbols()
               : stretch{};
}

} // namespace gr::berd
