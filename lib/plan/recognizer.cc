// SPDX-License-Identifier: GPL-3.0-or-later
#include "plan/recognizer.h"

#include "plan/likenesses.h"

#include <cmath>

namespace gr::berd {
namespace {

/// The logarithm of the chances that a day's stream offers, and the odds that may remain against a
/// code that is named.
constexpr float chances = 25, most_odds_against = 0.05F;

/// What is left of a candidate's evidence after a window where it was not worth weighing.
constexpr float decay = 0.7F;

/// Evidence is not kept past this, so that a verdict does not outlive its signal for long.
constexpr float most_evidence = 150;

/// A window that was seen through a poor estimate may cost no more than this.
constexpr float worst_window = -10;

/// Frame starts this near the right one share some of its evidence.
constexpr int neighbourhood = 40, least_neighbourhoods = 4;

/// By how much the best frame start beats those far from it. Idle patterns and other repetitive
/// data satisfy checks at many starts alike, and so have no contrast.
float contrast(const std::vector<float>& starts)
{
    if (starts.empty())
        return 0;
    const auto period = std::ssize(starts);
    const auto best = std::max_element(starts.begin(), starts.end()) - starts.begin();
    const auto near = std::min<std::ptrdiff_t>(neighbourhood, period / least_neighbourhoods);
    float others = 0;
    for (auto distance = near + 1; distance < period - near; ++distance)
        others = std::max(others, starts[(best + distance) % period]);
    // The best of many starts comes to this much by chance.
    const float chance = std::log(static_cast<float>(period));
    return starts[best] - 2 * std::max(others - chance, 0.F);
}

noisy_symbols symbols_of(const sighting& seen)
{
    return seen.view.equalized(seen.view.local(seen.estimate.region));
}

} // namespace

void weigh_none_of_these(const candidate_set& candidates, const sighting& seen, verdict& out)
{
    // In nats a symbol. A channel that moves, or a poor estimate, gives a likeness less of a lead.
    constexpr float plainly_other = 0.15F;
    if (out.modulation.empty() || !out.code.empty())
        return;
    const noisy_symbols heard = symbols_of(seen);
    const symbol_alphabet& alphabet = *candidates.alphabets[seen.estimate.alphabet].alphabet;
    const float against = candidates.model->is_widely_linear()
                              ? lead_of_likenesses_on_axes(heard)
                              : lead_of_likenesses(alphabet, heard, seen.view.carrier_penalty());
    out.confidence /=
        1 + std::exp(std::min(against, most_evidence / 2)) + (is_periodic(heard) ? 1.F : 0.F);
    if (against > plainly_other * static_cast<float>(heard.count))
        out.modulation.clear();
}

void name_modulation(const candidate_set& candidates, std::span<const float> evidence, verdict& out)
{
    const auto best = std::max_element(evidence.begin(), evidence.end());
    if (best == evidence.end() || *best <= to_name_modulation)
        return;
    out.modulation = candidates.alphabets[best - evidence.begin()].modulation->name();
    float odds_against = 0;
    for (std::size_t a = 0; a < evidence.size(); ++a)
        if (candidates.alphabets[a].modulation->name() != out.modulation)
            odds_against += std::exp(evidence[a] - *best);
    out.confidence = 1 / (1 + odds_against);
}

void recognizer::observe_modulation(const sighting& seen)
{
    d_modulation.resize(seen.estimate.modulation.size());
    for (std::size_t a = 0; a < d_modulation.size(); ++a) {
        const bool is_weighed = seen.estimate.modulation[a] > standings::unweighed;
        d_modulation[a] = d_modulation[a] / 2 + (is_weighed ? seen.estimate.modulation[a] : 0);
    }
}

void recognizer::observe_codes(const sighting& seen, const selection& searched)
{
    d_ledger.resize(seen.tallies.size());
    d_contrasts.resize(d_ledger.size());
    if (is_periodic(symbols_of(seen))) // such bits pass a code's checks by accident
        return;
    for (std::size_t candidate = 0; candidate < d_ledger.size(); ++candidate) {
        auto& ledger = d_ledger[candidate];
        const auto& tally = seen.tallies[candidate];
        if (!searched.holds[candidate])
            continue;
        if (tally.empty()) { // it was not worth weighing here
            for (float& sum : ledger)
                sum *= decay;
            d_contrasts[candidate] *= decay;
            continue;
        }
        ledger.resize(tally.size());
        for (std::size_t i = 0; i < tally.size(); ++i) {
            float& sum = ledger[(i + seen.view.origin()) % tally.size()];
            sum = std::max(std::min(sum, most_evidence) + std::max(tally[i], worst_window), 0.F);
        }
        d_contrasts[candidate] = contrast(ledger);
    }
}

void recognizer::name_code(const candidate_set& candidates, verdict& out) const
{
    standings all(candidates);
    // Symbols that are read as a larger alphabet give lopsided bits, which pass checks by accident.
    for (std::size_t a = 0; a < candidates.alphabets.size() && !d_ledger.empty(); ++a) {
        const float against =
            d_modulation.empty() ? 0 : std::ranges::max(d_modulation) - d_modulation[a];
        for (const family& group : candidates.alphabets[a].families)
            for (const int i : group.members)
                if (d_contrasts[i] > against)
                    all.evidence[i] = d_contrasts[i] - against;
    }
    out.hypotheses = all.ranked(candidates);
    if (out.hypotheses.empty() || out.hypotheses[0].evidence < to_name_code)
        return;
    const auto& best = out.hypotheses[0];
    float odds_against = std::exp(chances - best.evidence);
    for (const auto& other : out.hypotheses)
        if (other.modulation != best.modulation || other.code != best.code)
            odds_against += std::exp(other.evidence - best.evidence);
    if (odds_against > most_odds_against)
        return;
    out.modulation = best.modulation;
    out.code = best.code;
    const auto leader = std::max_element(all.evidence.begin(), all.evidence.end());
    out.link = candidates.all[leader - all.evidence.begin()]->link();
    out.confidence = 1 / (1 + odds_against);
}

verdict recognizer::conclude(const candidate_set& candidates, const sighting& seen) const
{
    const sync_state sync = seen.view.sync_at(seen.view.local(seen.estimate.region).begin +
                                              seen.estimate.region.size() / 2);
    verdict out;
    out.symbol = seen.estimate.region.begin;
    out.snr_db = to_db(sync.snr());
    out.frequency = sync.raw_frequency();
    name_modulation(candidates, d_modulation, out);
    name_code(candidates, out);
    return out;
}

} // namespace gr::berd
