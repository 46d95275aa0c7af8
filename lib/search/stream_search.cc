// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/stream_search.h"

#include "search/activity.h"

#include <utility>

namespace gr::berd {
namespace {

using enum word_bounds::kind;

/// How far from an edge the next frame may start, in symbols: timing slips, and the paths' spread.
constexpr int edge_slack = 8;

/// What lies beyond a short frame may be another modulation, and would mislead its carrier. So an
/// edge is searched on this many symbols first, and then on twice as many.
constexpr int first_edge_length = 4400;

/// Samples around an area that help to equalise it, and symbols outside those that may be weighed.
constexpr int sample_margin = 16, symbol_margin = 32;

/// Symbols on which a good signal gives itself away to a rough channel.
constexpr int first_look_length = 2048;

/// Symbols to within which a loud run's edge is known.
constexpr int run_margin = 320;

/// Symbols on either side of a piece for which its drift is taken to hold.
constexpr int steady_symbols = 500;

/// Syndrome evidence, in nats, that leaves no doubt of a code and its place; and that shows the
/// channel to be right, so that only the noise is to blame.
constexpr float unmistakable = 60, overwhelming = 300;

/// A look earns a sweep if it has this much more evidence a symbol than the last that had one, and
/// so many nats besides. A piece was picked among many, so it needs more; also to be what is shown.
constexpr float better_look = 1.15F, faint_piece = 10 * faint, better_piece = 1.5F;

float most_of(const std::vector<float>& values)
{
    return *std::max_element(values.begin(), values.end());
}

/// The same paths under the next carrier that an alphabet cannot tell from theirs, if the front end
/// may have left so much.
std::optional<tuning> with_alias(tuning tuned, const symbol_alphabet& alphabet)
{
    // In radians a symbol. Paths that tilt the band move the front end's estimate by up to this.
    constexpr double most_left = 1.4;

    const double own = tuned.inputs[0].oscillator.frequency;
    const double step = std::copysign(2 * std::numbers::pi / alphabet.rotations, -own);
    if (std::abs(own + step) > most_left)
        return std::nullopt;

    channel& paths = tuned.paths;
    for (int k = 0; k < paths.receivers(); ++k) {
        tuned.inputs[k].oscillator.frequency += step;
        for (int l = 0; l < paths.length(); ++l)
            paths.of(k)[l] *= phasor(-step * (paths.first + l));
    }
    return tuned;
}

/// An area's loud runs, longest first; and its longest quiet one if that is a signal too, as after
/// a step in the gain.
std::vector<stretch> runs_with_signal(const sample_store& store, stretch area)
{
    constexpr int least_quiet = 800; // symbols
    auto runs = activity::loud_runs(store, area);
    auto in_order = runs;
    std::ranges::sort(in_order, {}, &stretch::begin);
    area = area.within(store.held());
    in_order.push_back({ area.end, area.end });

    stretch quiet;
    for (std::int64_t from = area.begin; const stretch run : in_order)
        if (const stretch gap{ std::exchange(from, run.end), run.begin }; gap.size() > quiet.size())
            quiet = gap;
    quiet = quiet.widened(-run_margin);
    if (!runs.empty() && quiet.size() >= least_quiet && activity::holds_signal(store, quiet))
        runs.insert(runs.begin() + (quiet.size() > runs[0].size() ? 0 : 1), quiet);
    return runs;
}

word_bounds unplaced(word_bounds::kind where)
{
    word_bounds bounds;
    bounds.where = where;
    return bounds;
}

} // namespace

tuning sighting::tuned_at_end() const
{
    tuning tuned = view.tuning_at(view.local(signal).end);
    tuned.training = static_cast<float>(signal.size()) / symbols_per_training;
    return tuned;
}

/// `bounds` count from the area's beginning.
sweep_result stream_search::sweep(const area_task& task, const tuning& tuned, sweep_depth depth,
                                  word_bounds bounds, int shown, const trial& test) const
{
    const stretch samples =
        task.area.widened(std::max(sample_margin, tuned.paths.length() / 2)).within(d_store.held());
    if (samples.size() < task.among.shortest / 2 || d_search.is_abandoned())
        return { false, standings(d_candidates), {}, {} };
    const bool at_edge = bounds.edges.size() > 0;
    window first;
    first.open(d_store, samples, at_edge ? tuned : tuned.carried_to(samples.begin),
               bounds.where == before_edge);
    first.estimate = tuned.significant_paths();
    first.smooth();
    const range area = first.local(task.area);
    bounds.area = area.within(range{ 0, first.count() }.widened(symbol_margin));
    bounds.edges = { bounds.edges.begin + area.begin, bounds.edges.end + area.begin };
    bounds.begin_before += area.begin;

    const auto run = [&](int show) {
        return d_search.sweep(first,
                              { .among = task.among,
                                .depth = depth,
                                .prior = at_edge ? carrier_prior::tracked : carrier_prior::unknown,
                                .bounds = bounds,
                                .hurried = task.hurried,
                                .shown = show },
                              test);
    };
    sweep_result result = run(shown);
    // A ruined header costs nothing, but only once the cheap way has failed.
    const bool headers_seen = !at_edge && most_of(result.best.evidence) > unmistakable;
    if (result.accepted || !task.may_lack_header || !task.among.any_known_symbols || headers_seen ||
        task.hurried)
        return result;
    d_trace(task.area.begin, "sweeping again, in case the headers are ruined");
    depth.use_known = false;
    const sweep_result again = run(-1);
    result.accepted = again.accepted;
    result.best.take_best(again.best);
    return result;
}

area_result stream_search::conclude(const sweep_result& swept) const
{
    area_result result;
    result.accepted = swept.accepted;
    result.channel_fits = most_of(swept.best.modulation) > 2 * faint;
    if (swept.accepted)
        result.weighed = swept.best.ranked(d_candidates);
    return result;
}

area_result stream_search::at_edge(const area_task& task, const tuning& tuned, std::int64_t edge,
                                   word_bounds::kind side, const trial& test) const
{
    d_trace(edge, "looking for another MCS that %s here", side == after_edge ? "begins" : "ends");
    area_task part = task;
    for (int length = first_edge_length;; length *= 2) {
        const bool whole = length >= task.area.size() / 2;
        part.area = whole ? task.area : task.area.within({ edge - length, edge + length });
        const auto at = static_cast<int>(edge - part.area.begin);
        word_bounds bounds = unplaced(side);
        bounds.edges = { at - edge_slack, at + edge_slack };
        if (const auto swept = sweep(part, tuned, depth::edge, bounds, -1, test);
            swept.accepted || whole)
            return conclude(swept);
    }
}

area_result stream_search::on_channel(const area_task& task, const tuning& tuned,
                                      const trial& test) const
{
    d_trace(task.area.begin, "searching %d symbols on the last lock's channel", task.area.size());
    return conclude(sweep(task, tuned, depth::area, unplaced(anywhere), -1, test));
}

std::vector<look> stream_search::looks(const area_task& task, std::span<const stretch> runs,
                                       const scratch_task& known) const
{
    const bool has_earlier = known.earlier != nullptr;
    auto all = d_candidates.staggered
                   ? staggered_looks(runs, known.level, taps(), has_earlier)
                   : stream_looks(runs, known.level, taps(), task.among.longest, has_earlier);
    for (look& at : all)
        at.is_quick = task.hurried || (known.level != search_level::thorough &&
                                       at.start.how == channel_start::method::given);
    return all;
}

surveyor::tools stream_search::tools() const
{
    return { d_store, d_candidates, d_search, d_pool, d_trace, taps() };
}

/// The first that has the most evidence. There must be a look.
survey stream_search::best_of(const selection& among, std::span<const look> looks) const
{
    surveyor surveys(tools(), among, looks);
    survey best = surveys.next();
    for (std::size_t i = 1; i < looks.size(); ++i)
        if (survey found = surveys.next(); found.evidence() > best.evidence())
            best = std::move(found);
    return best;
}

/// The best start for paths that move, if they seem to.
std::optional<survey> stream_search::on_moving_paths(const area_task& task) const
{
    if (!d_follows_motion || !activity::changes(d_store, task.area))
        return std::nullopt;

    const auto pieces =
        activity::loudest_pieces(d_store, task.area, moving_piece, most_moving_pieces);
    if (pieces.empty())
        return std::nullopt;
    survey best = best_of(task.among, moving_looks(pieces, taps()));
    if (best.evidence() <= 2 * faint)
        return std::nullopt;
    d_trace(best.region.begin, "the samples change, so moving paths are followed from here");
    best.tuned.drift = 0;
    return best;
}

survey stream_search::best_survey(const selection& among, stretch region, bool quick) const
{
    auto whole = looks({ among, region, quick }, { &region, 1 }, {});
    std::erase_if(whole, [](const look& at) { return at.is_piece; });
    return best_of(among, whole);
}

area_result stream_search::from_scratch(area_task task, const scratch_task& known,
                                        const trial& test) const
{
    const bool thorough = known.level == search_level::thorough;
    d_trace(task.area.begin, "searching %d symbols %s, for words of %d to %d", task.area.size(),
            thorough ? "thoroughly" : "cheaply", task.among.shortest, task.among.longest);
    const auto runs = runs_with_signal(d_store, task.area);
    if (known.is_frugal && !runs.empty()) // noise refutes no guess, so it costs the most
        task.area = task.area.within(runs[0].widened(run_margin));
    if (!runs.empty() && known.earlier == nullptr) {
        const stretch region = runs[0].within({ runs[0].begin, runs[0].begin + first_look_length });
        const look at{ .start = looks(task, runs, {})[0].start,
                       .region = region,
                       .is_quick = true };
        const survey rough = best_of(task.among, { &at, 1 });
        const stretch two_words{ region.begin - sample_margin,
                                 region.begin + std::max(2 * task.among.longest, region.size()) };
        if (rough.evidence() >= faint)
            if (const auto swept =
                    sweep({ task.among, task.area.within(two_words), task.hurried }, rough.tuned,
                          depth::first_word, unplaced(first_word), -1, test);
                swept.accepted)
                return conclude(swept);
    }

    area_result result;
    word_bounds bounds = unplaced(anywhere);
    bounds.begin_before = static_cast<int>(known.begin_before - task.area.begin);
    if (const auto found = thorough ? on_moving_paths(task) : std::nullopt) {
        selection among = task.among;
        among.alphabets = { found->alphabet };
        const area_task own{ among, task.area, task.hurried };
        const auto& alphabet = *d_candidates.alphabets[found->alphabet].alphabet;
        for (auto tuned : { std::optional(found->tuned), with_alias(found->tuned, alphabet) }) {
            if (!tuned)
                continue;
            tuned->start_motion(usual_fading_rate);
            auto swept = sweep(own, *tuned, depth::moving, bounds, found->alphabet, test);
            if (swept.accepted)
                return conclude(swept);
            if (most_of(swept.best.evidence) > overwhelming)
                return result;
        }
    }

    float swept_rate = 0;
    std::int64_t last_region = 0;
    const auto planned = looks(task, runs, known);
    surveyor surveys(tools(), task.among, planned, known.earlier != nullptr ? 2 : 1, known.earlier);
    for (const look& at : planned) {
        if (d_search.is_abandoned())
            break;
        survey found = surveys.next();
        if (!at.is_piece && std::exchange(last_region, at.region.begin) != at.region.begin)
            swept_rate = 0; // another burst may come through another channel
        const auto size = static_cast<float>(at.region.size());
        if (at.is_swept && found.tuned.drift != 0 && found.evidence() > swept_rate * size) {
            const stretch near = task.area.within(at.region.widened(steady_symbols));
            if (const auto swept = sweep({ task.among, near, task.hurried }, found.tuned,
                                         depth::known_signal, unplaced(anywhere), -1, test);
                swept.accepted)
                return conclude(swept);
        }
        if (found.evidence() <
            better_look * swept_rate * size + (at.is_piece ? faint_piece : faint))
            continue;
        swept_rate = found.evidence() / size;
        const bool is_content = !thorough && (swept_rate > known.enough || known.is_frugal);

        area_task own = task;
        own.may_lack_header &= thorough && !at.is_piece;
        auto swept = sweep(own, found.tuned, is_content ? depth::known_signal : depth::area, bounds,
                           found.alphabet, test);
        if (swept.accepted)
            return conclude(swept);
        const float strongest = most_of(swept.best.evidence);
        if (const auto alias =
                thorough && !result.seen && strongest < unmistakable
                    ? with_alias(found.tuned, *d_candidates.alphabets[found.alphabet].alphabet)
                    : std::nullopt)
            if (const auto again = sweep({ task.among, task.area, task.hurried }, *alias,
                                         depth::known_signal, bounds, -1, test);
                again.accepted)
                return conclude(again);
        if (d_trace && strongest > standings::unweighed) {
            const auto best = swept.best.ranked(d_candidates)[0];
            d_trace(task.area.begin, "no lock; the best code is %s %s, with %.1f nats",
                    best.modulation.c_str(), best.code.c_str(), best.evidence);
        }
        const float shown_rate = result.seen ? result.seen->nats_per_symbol() : 0;
        if (swept.view && swept_rate > (at.is_piece ? better_piece : 1) * shown_rate)
            result.seen = { std::move(*swept.view), at.region, found.alphabet,
                            std::move(found.modulation), std::move(swept.tallies) };
        if (strongest > overwhelming || (at.start.how == channel_start::method::given &&
                                         !thorough && swept_rate > known.enough))
            break;
    }
    return result;
}

} // namespace gr::berd
