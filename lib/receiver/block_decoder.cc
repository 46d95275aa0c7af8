// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/block_decoder.h"

#include "equalizer/blind_start.h"
#include "modem/kernels.h"
#include "receiver/engine.h"
#include "receiver/paper_profile.h"

#include <cmath>

namespace gr::berd {
namespace {

constexpr float impossible = -1e30F;

/// Syndrome evidence, in nats, that is worth a trial before the other families have been weighed.
constexpr float convincing = 14;

/// Guesses that are put to the test from the first two starts and from later ones, and the nats by
/// which they may trail the best.
constexpr int long_list = 24, short_list = 6;
constexpr float trail = 16;

constexpr int short_channel = 6;

int whole_words(const mcs& scheme, int symbols)
{
    int count = 0;
    for (word_place<int> place{ &scheme, 0, 0 }; place.symbols().end <= symbols;
         place = place.moved(1))
        ++count;
    return count;
}

/// A channel in the samples' own scale, as it is for samples brought to this level.
channel at_level(channel paths, const tuning& level)
{
    for (int k = 0; k < paths.receivers(); ++k) {
        const float gain = level.inputs[k].gain;
        for (cfloat& tap : std::span(paths.of(k), paths.length()))
            tap *= gain;
        paths.noise_power[k] = std::max(paths.noise_power[k] * gain * gain, least_noise);
    }
    return paths;
}

} // namespace

channel block_decoder::separate_estimates() const
{
    const int taps = d_config.taps;
    channel joint{ 0, std::vector<cfloat>(d_config.receivers * taps), {} };
    for (int k = 0; k < d_config.receivers; ++k) {
        const auto& own = d_hints->separate[k];
        const float gain = d_level.inputs[k].gain;
        joint.noise_power.push_back(own.taps.empty() ? 1 / (gain * gain) : own.noise_power[0]);
        if (!own.taps.empty())
            std::copy_n(reframed(own, 0, taps).of(0), taps, joint.of(k));
    }
    return at_level(joint, d_level);
}

/// Each receiver found its channel in a phase of its own. Their cross-correlation ties them.
bool block_decoder::join_separate_estimates()
{
    const int taps = d_config.taps, receivers = d_start.receivers(), count = d_start.count() - taps;
    channel joint = separate_estimates();
    // Each in turn is matched against all before it, so no one receiver is the reference.
    for (int k = 1; k < receivers; ++k) {
        cfloat match = 1e-9F;
        for (int other = 0; other < k; ++other)
            for (int lag = 1 - taps; lag < taps; ++lag) {
                cfloat expected = 0;
                for (int l = std::max(0, -lag); l < std::min(taps, taps - lag); ++l)
                    expected += joint.of(k)[l + lag] * std::conj(joint.of(other)[l]);
                match += std::conj(expected) *
                         kernel::dot(d_start.received(other) + std::max(0, -lag),
                                     d_start.received(k) + std::max(0, lag), count);
            }
        for (cfloat& tap : std::span(joint.of(k), taps))
            tap *= match / std::abs(match);
    }
    d_start.estimate = joint;
    return total_snr(joint) > 0;
}

/// Sets the channel for the given attempt, or says that there are no more.
bool block_decoder::begin_from(int start)
{
    const int taps = d_config.taps;
    d_start.open(*d_store, d_block, d_level);
    if (d_hints->start) {
        d_start.estimate = at_level(*d_hints->start, d_level);
        return start == 0;
    }
    if (!d_hints->separate.empty() && start-- == 0 && join_separate_estimates())
        return true;
    // Fewer taps are found from a weaker signal, and most channels are short.
    if (taps > short_channel && start-- == 0) {
        blind_start::dominant_path(d_start, short_channel, 0);
        return true;
    }
    // Past the first two starts, go on only if there is some sign of a signal.
    if (start > (d_hurried || by_paper() ? 0 : taps) ||
        (start > 1 && *std::max_element(d_gains.begin(), d_gains.end()) < 2))
        return false;
    if (start == 1)
        blind_start::least_gaussian(d_start, taps + 2);
    else
        blind_start::dominant_path(d_start, taps, std::max(start - 1, 0));
    return true;
}

void block_decoder::add_guesses(int family, const carrier_reading& carrier, bool thorough)
{
    const auto& group = d_candidates.families[family];
    const bool phase_known = d_hints->start.has_value();
    d_window = d_start;
    if (!phase_known)
        d_window.remove(carrier);
    if (!d_hints->hold)
        uncoded::fit(d_window, group, phase_known ? carrier_prior::none : carrier_prior::steady,
                     thorough ? 40 : 4);
    const float gain = uncoded::gain(d_window, group);
    d_gains[family] = std::max(d_gains[family], gain);
    if (thorough)
        uncoded::sharpen(d_window, group, 3);

    // The block starts where the paths best fit within the taps allowed.
    const channel& paths = d_window.estimate;
    const int taps = d_config.taps, main = strongest_taps(paths, 1).first;
    search_plan plan;
    plan.edges = phase_known ? range{ 0, 1 } : range{ -main, taps - main };
    std::vector<float> priors;
    for (int frame = plan.edges.begin; frame < plan.edges.end; ++frame)
        priors.push_back(
            40 * (total_snr(reframed(paths, -frame, taps)) / (total_snr(paths) + 1e-9F) - 1));
    plan.edge_priors = priors;
    plan.area = { plan.edges.begin, plan.edges.end - 1 + d_block.size() };
    plan.every_word = true;
    plan.phase_known = phase_known;
    // So few symbols show their phase only roughly, and the more points on a ring, the less.
    plan.phases = thorough && !phase_known ? 3 : 1;
    plan.use_known = !thorough;

    const auto found = syndrome_search(d_window, d_candidates, group, plan).run(nullptr);
    int kept = 0;
    for (const auto& one : found) {
        const float score = one.evidence + gain + (one.mirror ? -0.5F : 0) +
                            (one.candidate == d_candidates.preferred ? 1.F : 0);
        d_evidence[one.candidate] = std::max(d_evidence[one.candidate], one.evidence);
        d_scores[one.candidate] = std::max(d_scores[one.candidate], score);
        // A neighbouring phase of a better guess would only be drawn into it.
        const auto is_neighbour = [&](const hypothesis& other) {
            return other.candidate == one.candidate && other.mirror == one.mirror &&
                   other.frame == one.frame &&
                   std::abs(other.factor - one.factor) <
                       0.45F * std::abs(turn(1, group.alphabet.rotations) - 1.F);
        };
        if (kept >= long_list || std::any_of(found.data(), &one, is_neighbour))
            continue;
        ++kept;
        auto& added = d_guesses.emplace_back(guess{ one.candidate, score, one.evidence, {} });
        d_window.tuning_at(0, added.tuned);
        added.tuned.reinterpret(one.factor, one.mirror);
        added.tuned.paths.first += one.frame;
        // Taps that are not there would only add their estimation noise.
        const auto core = trimmed(added.tuned.paths, static_cast<float>(d_block.size()) / 2);
        const int length =
            d_hints->start ? taps : std::clamp(core.first + core.length() + 1, 1, taps);
        added.tuned.paths = reframed(added.tuned.paths, 0, length);
    }
}

void block_decoder::try_best(int count, float least_evidence)
{
    std::stable_sort(d_guesses.begin(), d_guesses.end(),
                     [](const guess& a, const guess& b) { return a.score > b.score; });
    for (int i = 0; i < std::min<int>(count, d_guesses.size()) && d_verified == 0; ++i)
        if (d_guesses[i].evidence >= least_evidence &&
            d_guesses[i].score > d_guesses[0].score - trail)
            put_to_test(d_guesses[i]);
}

void block_decoder::explore(int list_length)
{
    const auto readings = uncoded::read_all(d_start, d_candidates, carrier_prior::steady);
    // A good signal gives itself away at once.
    for (const auto& [family, carrier] : readings) {
        d_guesses.clear();
        if (d_verified > 0 || (carrier.gain < 10 && family != readings[0].family))
            break;
        add_guesses(family, carrier, false);
        try_best(1, convincing);
    }
    if (d_verified > 0 || (d_hurried && d_best.candidate >= 0))
        return;
    d_guesses.clear();
    for (const auto& [family, carrier] : readings)
        add_guesses(family, carrier, true);
    try_best(by_paper() ? 1 : list_length, impossible);
}

void block_decoder::put_to_test(const guess& one)
{
    const mcs& scheme = *d_candidates.all[one.candidate];
    const int words = whole_words(scheme, d_block.size());
    if (words == 0)
        return;
    if (by_paper()) {
        if (!d_hints->separate.empty())
            return put_to_paper(one, paper::from_estimate{ one.tuned.paths });
        std::vector<cfloat> gains;
        for (int k = 0; k < d_config.receivers; ++k)
            gains.push_back(one.tuned.paths.of(k)[0]);
        return put_to_paper(one, paper::from_moments{ gains, d_config.taps });
    }
    d_window.open(*d_store, d_block, one.tuned);
    for (int symbol = -d_config.taps; symbol < 0; ++symbol)
        d_window.pin(symbol, 0);
    d_detector.aim(d_window, { &scheme, 0, 0 }, words, d_block.size());
    d_window.smooth();
    d_detector.decode_once();
    d_detector.refine({ .how = d_hurried ? effort::hurried
                               : one.evidence > convincing && one.score > d_best_score
                                   ? effort::dogged
                                   : effort::usual,
                        .learn_channel = !d_hints->hold,
                        .follow_carrier = false,
                        .earlier = {} });
    keep_if_best(one, words);
}

void block_decoder::put_to_paper(const guess& one, const paper::start& from)
{
    d_window.open(*d_store, d_block, one.tuned);
    const auto samples = paper_profile::interleaved(d_window, { 0, d_window.count() });
    keep_paper_decision(one,
                        paper::receive({ samples, d_config.receivers }, d_candidates.all, from));
}

void block_decoder::redetect_by_paper()
{
    guess one{ 0, 0, 0, d_level };
    one.tuned.paths = separate_estimates();
    for (int mirrorings = 0; mirrorings < 2 && d_verified == 0; ++mirrorings) {
        std::vector<channel> separate(d_config.receivers);
        const channel& paths = one.tuned.paths;
        for (int k = 0; k < d_config.receivers; ++k)
            if (!d_hints->separate[k].taps.empty())
                separate[k] = { 0,
                                { paths.of(k), paths.of(k) + paths.length() },
                                { paths.noise_power[k] } };
        d_window.open(*d_store, d_block, one.tuned);
        const auto samples = paper_profile::interleaved(d_window, { 0, d_window.count() });
        keep_paper_decision(
            one, paper::redetect({ samples, d_config.receivers }, d_candidates.all, separate));
        one.tuned.reinterpret(1, true);
    }
}

void block_decoder::keep_paper_decision(guess one, const paper::decision& decision)
{
    if (decision.candidate < 0)
        return;
    const auto& chosen = decision.chosen();
    one.evidence = decision.candidate == one.candidate ? one.evidence : 0;
    one.candidate = decision.candidate;
    d_window.estimate = chosen.estimate;
    for (float& noise : d_window.estimate.noise_power)
        noise = std::max(noise, least_noise);
    d_window.smooth();
    paper_profile::hand_over(chosen, d_window, { d_candidates.all[one.candidate].get(), 0, 0 },
                             d_detector);
    keep_if_best(one, static_cast<int>(chosen.words.size()));
}

void block_decoder::keep_if_best(const guess& one, int words)
{
    // The words share their place and phase, so one that proves those proves them for all.
    std::vector<judgement> verdicts(words);
    float evidence = 0;
    int verified = 0;
    bool proven = false;
    for (int i = 0; i < words; ++i) {
        if (!proven)
            proven = (verdicts[i] = d_detector.judge(i, true)).verified;
        if (!verdicts[i].verified)
            verdicts[i] = d_detector.judge(i, false);
        verified += verdicts[i].verified ? 1 : 0;
        evidence += verdicts[i].verified ? verdicts[i].evidence : 0;
    }
    if (!proven || evidence < lock_evidence) {
        verified = 0;
        verdicts.assign(words, {});
        if (one.score <= d_best_score)
            return;
    }
    d_verified = verified;
    d_best_score = one.score;
    d_best_evidence = verified > 0 ? evidence : one.evidence;

    // Verified words are as good as pilots.
    if (verified == words && !by_paper() && !d_hints->hold) {
        range known{ -d_config.taps, 0 };
        for (int i = 0; i < words; ++i)
            known.end = d_detector.pin(i).end;
        d_window.learn_from(known, {}, d_window.estimate);
    }
    tuning tuned;
    d_window.tuning_at(0, tuned);
    auto& decision =
        d_best = { one.candidate, 0, tuned.in_raw_scale(tuned.paths, d_block.begin), {}, {}, {} };
    for (int i = 0; i < words; ++i) {
        auto& word = decision.words.emplace_back(d_detector.record(i, verdicts[i]));
        word.symbol = d_block.begin + d_detector.words()[i].place.symbols().begin;
        word.mirrored = tuned.mirrored;
        word.snr_db = to_db(total_snr(tuned.paths));
        word.estimate = decision.estimate;
        if (d_config.symbols)
            d_best.symbols.push_back(d_detector.symbols(i));
    }
}

void block_decoder::conclude()
{
    auto& decision = d_best;
    auto& named = d_best.named;
    named.symbol = d_block.begin;
    if (decision.candidate < 0)
        return;
    float odds = 0;
    for (const float score : d_scores)
        odds += std::exp(std::min(score - d_scores[decision.candidate], 60.F));
    decision.confidence = d_verified > 0 ? 1 : 1 / odds;
    const auto likeliest = std::max_element(d_gains.begin(), d_gains.end());
    if (d_verified > 0 || (d_best_evidence > 2 * convincing && decision.confidence > 0.95F)) {
        named = verdict_of(decision.words[0], d_best_evidence);
        named.confidence = decision.confidence;
    } else if (*likeliest > 16) {
        named.modulation = d_candidates.families[likeliest - d_gains.begin()].modulation->name();
        named.snr_db = decision.words[0].snr_db;
        odds = 0;
        for (const float gain : d_gains)
            odds += std::exp(gain - *likeliest);
        named.confidence = 1 / odds;
    }
    named.hypotheses.clear();
    for (std::size_t i = 0; i < d_evidence.size(); ++i)
        if (const mcs& scheme = *d_candidates.all[i]; d_evidence[i] > impossible)
            named.hypotheses.push_back(
                { scheme.modulation()->name(), scheme.code()->name(), d_evidence[i] });
    rank(named.hypotheses);
}

block_decision block_decoder::decode(const sample_store& store, stretch block,
                                     const block_hints& hints, bool hurried)
{
    d_store = &store, d_hints = &hints, d_block = block, d_hurried = hurried;
    d_best = {};
    d_verified = 0;
    d_best_score = impossible;
    d_scores.assign(d_candidates.all.size(), impossible);
    d_evidence = d_scores;
    d_gains.assign(d_candidates.families.size(), impossible);
    if (block.size() >= std::max(d_candidates.shortest, 4 * d_config.taps + 16)) {
        d_level = tuning::measure(store, block, !hints.start);
        if (by_paper() && hints.start) {
            const channel paths = at_level(*hints.start, d_level);
            put_to_paper({ 0, 0, 0, d_level }, hints.hold ? paper::start(paper::held{ paths })
                                                          : paper::from_estimate{ paths });
        } else {
            // Where no receiver decoded alone, the paper's estimates are poor, and its one joint
            // detection may fail. The search then goes on from them.
            if (by_paper() && !hints.separate.empty())
                redetect_by_paper();
            for (int start = 0; d_verified == 0 && begin_from(start); ++start)
                explore(start < 2 ? long_list : short_list);
        }
    }
    conclude();
    return std::move(d_best);
}

} // namespace gr::berd
