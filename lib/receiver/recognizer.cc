// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/recognizer.h"

#include "modem/kernels.h"
#include "receiver/detector.h"
#include "receiver/engine.h"

#include <cmath>

namespace gr::berd {
namespace {

// In nats. A day's stream offers e^25 chances to name a code wrongly.
constexpr float to_name_modulation = 22, to_name_code = 30;

/// Evidence is not hoarded past this, so that a verdict does not outlive its signal for long.
constexpr float most_evidence = 150;

/// An area that was seen through a poor estimate may cost no more than this.
constexpr float worst_area = -10;

/// Frame starts this near the right one share some of its evidence.
constexpr int neighbourhood = 40;

/// By how much the best frame start beats those far from it. Idle patterns and other repetitive
/// data satisfy checks at many starts alike, and so have no contrast.
float contrast(const std::vector<float>& starts)
{
    if (starts.empty())
        return 0;
    const auto period = std::ssize(starts);
    const auto best = std::max_element(starts.begin(), starts.end()) - starts.begin();
    const auto near = std::min<std::ptrdiff_t>(neighbourhood, period / 4);
    float others = 0;
    for (auto distance = near + 1; distance < period - near; ++distance)
        others = std::max(others, starts[(best + distance) % period]);
    // The best of many starts comes to this much by chance.
    const float chance = std::log(static_cast<float>(period));
    return starts[best] - 2 * std::max(others - chance, 0.F);
}

} // namespace

void recognizer::gather(const sighting& seen)
{
    d_gains.resize(seen.gains.size());
    for (std::size_t f = 0; f < d_gains.size(); ++f)
        d_gains[f] = seen.gains[f] + d_gains[f] / 2;
    d_ledger.resize(seen.tally.size());
    for (std::size_t candidate = 0; candidate < d_ledger.size(); ++candidate) {
        auto& ledger = d_ledger[candidate];
        const auto& tally = seen.tally[candidate];
        if (tally.empty()) { // it was not worth weighing here
            for (float& sum : ledger)
                sum *= 0.7F;
            continue;
        }
        ledger.resize(tally.size());
        for (std::size_t i = 0; i < tally.size(); ++i) {
            float& sum = ledger[(i + seen.view.origin()) % tally.size()];
            sum = std::max(std::min(sum, most_evidence) + std::max(tally[i], worst_area), 0.F);
        }
    }
}

void recognizer::name_code(const candidate_set& candidates, verdict& out) const
{
    for (std::size_t i = 0; i < d_ledger.size(); ++i)
        if (const float evidence = contrast(d_ledger[i]); evidence > 0)
            out.hypotheses.push_back({ candidates.all[i]->modulation()->name(),
                                       candidates.all[i]->code()->name(), evidence });
    rank(out.hypotheses);
    if (out.hypotheses.empty() || out.hypotheses[0].evidence < to_name_code)
        return;
    const auto& best = out.hypotheses[0];
    float odds_against = std::exp(to_name_code - 5 - best.evidence);
    for (const auto& other : out.hypotheses)
        if (other.modulation != best.modulation || other.code != best.code)
            odds_against += std::exp(other.evidence - best.evidence);
    if (odds_against > 0.05F)
        return;
    out.modulation = best.modulation;
    out.code = best.code;
    out.confidence = 1 / (1 + odds_against);
}

verdict recognizer::observe(const candidate_set& candidates, const sighting& seen)
{
    gather(seen);
    verdict out;
    tuning tuned;
    seen.view.tuning_at(seen.view.local(seen.signal).begin + seen.signal.size() / 2, tuned);
    out.symbol = seen.signal.begin;
    out.snr_db = to_db(total_snr(tuned.paths));
    out.frequency = tuned.raw_frequency();

    const auto best = std::max_element(d_gains.begin(), d_gains.end());
    const auto& name = candidates.families[best - d_gains.begin()].modulation->name();
    float odds_against = 0;
    for (std::size_t f = 0; f < d_gains.size(); ++f)
        if (candidates.families[f].modulation->name() != name)
            odds_against += std::exp(d_gains[f] - *best);
    if (*best > to_name_modulation) {
        out.modulation = name;
        out.confidence = 1 / (1 + odds_against);
    }
    name_code(candidates, out);
    return out;
}

soft_symbols recognizer::symbols(const candidate_set& candidates, const sighting& seen,
                                 stretch part)
{
    const auto& group = candidates.families[seen.family];
    const range inside = seen.view.local(part);
    const range tail = range{ inside.end, inside.end + 128 }.within({ 0, seen.view.count() });
    auto heard = seen.view.equalized({ inside.begin, std::max(inside.end, tail.end) });

    cfloat match = 1e-9F;
    for (int i = 0; d_tail_begin == part.begin && i < std::min<int>(heard.count, d_tail.size());
         ++i)
        match += d_tail[i] * std::conj(heard.value[i]);
    const int rotations = group.alphabet.rotations;
    const auto steps = std::lround(std::arg(match) / std::arg(turn(1, 2 * rotations)) / 2);
    samples turned;
    turned.resize(heard.count);
    kernel::spin(heard.value, heard.count, turn(static_cast<int>(steps), rotations), 0,
                 turned.at());

    d_tail_begin = part.end;
    d_tail.clear();
    for (int i = inside.size(); i < heard.count; ++i)
        d_tail.push_back(turned[i]);
    return describe(seen.view, inside, { turned.at(), heard.precision, inside.size() },
                    *group.modulation);
}

} // namespace gr::berd
