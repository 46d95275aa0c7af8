// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/acquisition.h"

#include "equalizer/blind_start.h"
#include "receiver/activity.h"

#include <numeric>

namespace gr::berd {
namespace {

/// Symbols on which a hypothesis is put to the test.
constexpr int trial_length = 1000;

/// How far from an edge the next frame may start: timing slips, and the channel's own spread.
constexpr int edge_slack = 8;

/// The gain, in nats, below which symbols are as good as Gaussian.
constexpr float faint = 8;

/// Syndrome evidence, in nats, that leaves no doubt of the code and its place.
constexpr float unmistakable = 60;

/// Whether some few knots in a row fit this family about as well as any other. An area may hold
/// several modulations, so its total would not do.
bool is_plausible(const uncoded::reading& one, const std::vector<uncoded::reading>& all)
{
    const auto& gains = one.carrier.gains;
    const int knots = static_cast<int>(gains.size()), span = std::min(knots, 4);
    for (int from = 0; from + span <= knots; ++from) {
        const auto sum = [&](const std::vector<float>& values) {
            return std::accumulate(values.begin() + from, values.begin() + from + span, 0.F);
        };
        float best = 0;
        for (const auto& other : all)
            best = std::max(best, sum(other.carrier.gains));
        if (sum(gains) > 0.7F * best - 3)
            return true;
    }
    return false;
}

std::vector<verdict::support> best_of_each(const std::vector<hypothesis>& ranked,
                                           const candidate_set& candidates)
{
    std::vector<verdict::support> best;
    std::vector<bool> named(candidates.all.size());
    for (const auto& guess : ranked)
        if (const mcs& scheme = *candidates.all[guess.candidate]; !named[guess.candidate]) {
            named[guess.candidate] = true;
            best.push_back({ scheme.modulation()->name(), scheme.code()->name(), guess.evidence });
        }
    return best;
}

/// Makes a tuning fit for use far from where it was learnt, where only what the receivers have in
/// common can be read.
tuning carried_to(tuning tuned, std::int64_t symbol)
{
    double frequency = 0;
    for (const auto& one : tuned.inputs)
        frequency += one.oscillator.frequency / static_cast<double>(tuned.inputs.size());
    for (int k = 0; k < std::ssize(tuned.inputs); ++k) {
        tuned.inputs[k].oscillator.frequency = frequency;
        tuned.inputs[k].oscillator = tuned.carrier_at(k, symbol);
    }
    tuned.at = symbol;
    return tuned;
}

} // namespace

acquisition::acquisition(const sample_store& store, const receiver_config& config,
                         const candidate_set& candidates, word_reader& reader, worker_pool& pool)
    : d_store(store), d_config(config), d_candidates(candidates), d_reader(reader), d_pool(pool)
{
}

stretch acquisition::samples_for(stretch area) const
{
    return area.widened(16).within(d_store.held());
}

bool acquisition::holds_signal(stretch area)
{
    area = area.within(d_store.held());
    d_window.open(d_store, area, tuning::measure(d_store, area, true));
    return activity::holds_signal(d_window);
}

std::optional<lock> acquisition::try_family(const window& view, const family& group,
                                            const search_plan& plan, float support)
{
    const syndrome_search search(view, d_candidates, group, plan);
    auto guesses = search.run(&d_pool);
    const bool at_edge = plan.edges.size() > 0;
    for (auto& guess : guesses) {
        // A signal seldom turns its spectrum over, or its phase at a change of MCS.
        guess.evidence += (guess.mirror ? 0.F : 0.5F) + (at_edge && guess.view == 0 ? 4.F : 0.F);
        guess.evidence += guess.candidate == d_candidates.preferred ? 3.F : 0.F;
    }
    std::stable_sort(guesses.begin(), guesses.end(),
                     [](const auto& a, const auto& b) { return a.evidence > b.evidence; });

    d_strongest = std::max(d_strongest, guesses.empty() ? 0 : guesses[0].evidence);

    const int trials = d_reader.hurried ? 1 : at_edge ? 4 : 3;
    for (int i = 0; i < std::min<int>(trials, guesses.size()); ++i) {
        const auto& guess = guesses[i];
        if (guess.evidence < std::max(at_edge ? 3.F : 9.F, guesses[0].evidence / 2))
            break;
        const auto [first, count] = search.best_words(guess, trial_length);
        if (count == 0)
            continue;
        track at{ { first.scheme, view.origin() + first.frame, first.word },
                  d_candidates.all[guess.candidate],
                  &group,
                  {},
                  0 };
        view.tuning_at(first.symbols().begin, at.tuned);
        at.tuned.reinterpret(guess.factor, guess.mirror);
        at.tuned.support = support;
        for (auto& one : at.tuned.inputs) { // it was read blindly, and with the others' help
            one.oscillator.phase_variance = 0.01;
            one.oscillator.covariance = 0;
            one.oscillator.frequency_variance =
                std::min(4 * one.oscillator.frequency_variance + 1e-10, 1e-7);
        }
        if (auto found = d_reader.attempt(at, count)) {
            found->weighed = best_of_each(guesses, d_candidates);
            return found;
        }
    }
    return std::nullopt;
}

std::optional<lock> acquisition::sweep(const tuning& tuned, stretch area, search_plan plan,
                                       sighting* seen, bool* fits, bool one_modulation)
{
    const bool at_edge = plan.edges.size() > 0;
    d_strongest = 0;
    const stretch samples = samples_for(area);
    if (samples.size() < d_candidates.shortest / 2)
        return std::nullopt;
    d_window.open(d_store, samples, at_edge ? tuned : carried_to(tuned, samples.begin), plan.ends);
    d_window.estimate = trimmed(tuned.paths, 2 * tuned.support);
    // The plan came in the area's own indices.
    plan.area = d_window.local(area).within(range{ 0, d_window.count() }.widened(32));
    const int shift = d_window.local(area).begin;
    plan.edges = { plan.edges.begin + shift, plan.edges.end + shift };
    plan.begin_before += shift;
    if (plan.glance_at)
        *plan.glance_at += shift;

    auto readings = uncoded::read_all(d_window, d_candidates,
                                      at_edge ? carrier_prior::tracked : carrier_prior::unknown);
    if (fits != nullptr)
        *fits = std::any_of(readings.begin(), readings.end(),
                            [](const auto& one) { return one.carrier.gain > 2 * faint; });
    if (seen != nullptr) {
        seen->tally.assign(d_candidates.all.size(), {});
        std::stable_partition(readings.begin(), readings.end(),
                              [&](const auto& one) { return one.family == seen->family; });
    }
    // A ruined header costs nothing, but only once the cheap way has failed.
    for (const bool use_known : { true, false }) {
        const bool headers_seen = !at_edge && d_strongest > unmistakable;
        if (!use_known &&
            (!d_candidates.any_known_symbols || !(plan.may_lack_header || d_headers_ruined) ||
             headers_seen || d_reader.hurried || plan.glance_at))
            break;
        plan.use_known = use_known;
        plan.tally = seen != nullptr && use_known ? &seen->tally : nullptr;
        for (const auto& one : readings) {
            const bool shown = plan.tally != nullptr && one.family == seen->family;
            const float best = readings[0].carrier.gain;
            if (!shown && (one_modulation ? one.carrier.gain < 0.9F * best - faint
                                          : !is_plausible(one, readings)))
                continue;
            const auto& group = d_candidates.families[one.family];
            d_view = d_window;
            d_view.remove(one.carrier);
            uncoded::sharpen(d_view, group,
                             d_view.estimate.length() == 1 ? 0
                             : plan.glance_at              ? 1
                                                           : 3);
            if (auto found = try_family(d_view, group, plan, tuned.support)) {
                d_headers_ruined = !use_known;
                return found;
            }
            if (shown)
                std::swap(seen->view, d_view);
        }
    }
    return std::nullopt;
}

std::optional<lock> acquisition::at_edge(const tuning& tuned, std::int64_t edge, stretch area,
                                         bool ends)
{
    // What lies beyond a short frame may be another modulation, and would mislead its carrier.
    for (int length = 4400;; length *= 2) {
        const bool whole = length >= area.size() / 2;
        const stretch part = whole ? area : area.within({ edge - length, edge + length });
        const auto at = static_cast<int>(edge - part.begin);
        search_plan plan;
        plan.edges = { at - edge_slack, at + edge_slack };
        plan.ends = ends;
        if (auto found = sweep(tuned, part, plan, nullptr, nullptr); found || whole)
            return found;
    }
}

std::optional<lock> acquisition::on_channel(const tuning& tuned, stretch area, bool& fits)
{
    fits = false;
    search_plan plan;
    plan.may_lack_header = false;
    return sweep(tuned, area, plan, nullptr, &fits);
}

acquisition::survey acquisition::estimate(stretch region, start how, const tuning* earlier,
                                          bool quick)
{
    const int taps = d_config.taps;
    if (how == start::earlier) {
        d_window.open(d_store, region, carried_to(*earlier, region.begin));
        d_window.estimate.first -= leading_delay(earlier->paths) / 8 * 8;
        const auto core = trimmed(d_window.estimate, 2 * earlier->support);
        d_window.estimate =
            reframed(d_window.estimate, core.first - (taps - core.length()) / 2, taps);
    } else {
        d_window.open(d_store, region, tuning::measure(d_store, region, true));
        const int precursors = taps >= 8 ? 2 : 0;
        if (how == start::least_gaussian)
            blind_start::least_gaussian(d_window, taps);
        else if (how == start::middle_path)
            blind_start::dominant_path(d_window, taps, taps / 2);
        else {
            blind_start::dominant_path(d_window, taps - precursors, 0);
            d_window.estimate = reframed(d_window.estimate, -precursors, taps);
        }
    }

    survey best;
    best.gains.resize(d_candidates.families.size());
    const auto readings = uncoded::read_all(d_window, d_candidates, carrier_prior::unknown);
    for (const auto& one : readings)
        best.gains[one.family] = one.carrier.gain;
    for (std::size_t i = 0; i < readings.size(); ++i) {
        const auto& [f, carrier] = readings[i];
        // A rough channel blurs the larger constellations most, so the runner-up gets its turn.
        if (i > 0 &&
            (i > 2 || quick || best.gains[best.family] > 0.5F * static_cast<float>(region.size())))
            break;
        d_view = d_window;
        d_view.remove(carrier);
        uncoded::fit(d_view, d_candidates.families[f], carrier_prior::unknown,
                     quick || d_reader.hurried ? 5 : 30);
        best.gains[f] = uncoded::gain(d_view, d_candidates.families[f]);
        // In a weak signal the constellations look alike, and the smaller is the one that is used.
        const auto merit = [&](int of) {
            return best.gains[of] -
                   3 * static_cast<float>(d_candidates.families[of].modulation->bits_per_symbol());
        };
        if (i == 0 || merit(f) > merit(best.family)) {
            best.family = f;
            d_view.tuning_at(region.size() / 2, best.tuned);
        }
    }
    best.tuned.support = static_cast<float>(region.size()) / 4;
    return best;
}

/// A good signal gives itself away to a rough channel and one word.
std::optional<lock> acquisition::glance(stretch region, stretch area)
{
    region.end = std::min(region.end, region.begin + 2048);
    const auto found = estimate(region, start::least_gaussian, nullptr, true);
    if (found.gains[found.family] < faint)
        return std::nullopt;
    area = area.within(
        { region.begin - 16, region.begin + std::max(2 * d_candidates.longest, region.size()) });
    search_plan plan;
    plan.glance_at = 0;
    return sweep(found.tuned, area, plan, nullptr, nullptr, true);
}

std::optional<lock> acquisition::from_scratch(stretch area, const brief& how,
                                              std::optional<sighting>& seen)
{
    const stretch held = area.within(d_store.held());
    d_window.open(d_store, held, tuning::measure(d_store, held, true));
    auto runs = activity::loud_runs(d_window);
    runs.resize(std::min<std::size_t>(runs.size(), how.thorough ? 2 : 1));

    if (!runs.empty() && how.earlier == nullptr)
        if (auto found = glance({ held.begin + runs[0].begin, held.begin + runs[0].end }, area))
            return found;

    std::vector<std::pair<stretch, start>> attempts;
    const int longest = std::clamp(d_candidates.longest / 2, 4096, 16384);
    for (const range run : runs) {
        const stretch region{ held.begin + run.begin,
                              held.begin + std::min(run.end, run.begin + longest) };
        if (how.earlier != nullptr && attempts.empty())
            attempts.emplace_back(region, start::earlier);
        for (const start kind : { start::least_gaussian, start::first_path, start::middle_path })
            if (how.thorough || kind == start::least_gaussian)
                attempts.emplace_back(region, kind);
    }
    // A run may hold several modulations, and then some short piece of it holds one.
    constexpr int piece = 768, most_pieces = 6;
    const std::size_t whole_runs = attempts.size();
    if (how.thorough && !runs.empty() && runs[0].size() > piece + piece / 4) {
        const int pieces = std::min(2 * runs[0].size() / piece, most_pieces);
        for (const start kind : { start::least_gaussian, start::first_path })
            for (int i = 0; i < pieces; ++i) {
                const auto begin =
                    held.begin + runs[0].begin + (runs[0].size() - piece) * i / (pieces - 1);
                attempts.emplace_back(stretch{ begin, begin + piece }, kind);
            }
    }

    float best_rate = 0, swept_rate = 0;
    for (std::size_t i = 0; i < attempts.size(); ++i) {
        const auto [region, kind] = attempts[i];
        const auto [tuned, likeliest, gains] = estimate(region, kind, how.earlier);
        if (i > 0 && i < whole_runs && region.begin != attempts[i - 1].first.begin)
            swept_rate = 0; // another burst may come through another channel
        const float rate = gains[likeliest] / static_cast<float>(region.size());
        const float to_beat = 1.15F * swept_rate * static_cast<float>(region.size());
        if (gains[likeliest] < to_beat + (i < whole_runs ? faint : 10 * faint))
            continue;
        swept_rate = rate;
        sighting now{ {}, region, likeliest, gains, {} };
        search_plan plan;
        plan.begin_before = static_cast<int>(how.begin_before - area.begin);
        plan.may_lack_header = how.may_lack_header && how.thorough && i < whole_runs;
        if (auto found =
                sweep(tuned, area, plan, &now, nullptr, !how.thorough && rate > how.earlier_gain))
            return found;
        if (now.view.count() > 0 && rate > (i < whole_runs ? 1.F : 1.5F) * best_rate) {
            best_rate = rate;
            seen = std::move(now);
        }
        if (d_strongest > 5 * unmistakable)
            break; // the channel is right, and the signal too weak
        if (kind == start::earlier && !how.thorough && rate > how.earlier_gain)
            break;
    }
    return std::nullopt;
}

} // namespace gr::berd
