// SPDX-License-Identifier: GPL-3.0-or-later
#include "paper/receiver.h"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <numeric>
#include <stdexcept>

namespace gr::berd::paper {
namespace {

void check(const block& received, const channel& estimate, const settings& with)
{
    const auto& weights = with.weights;
    const char* fault = nullptr;
    if (received.receivers < 1 || received.position < 0)
        fault = "a block needs a receiver, and a frame position that is not negative";
    else if (estimate.receivers() != received.receivers || estimate.length() < 1)
        fault = "the start needs at least one tap for each receiver";
    else if (with.rounds < 1 || !(with.noise_step >= 1e-4))
        fault = "there must be a round at least, and a noise step of 1e-4 or more";
    else if (!weights.empty() &&
             (std::ssize(weights) != estimate.length() ||
              !(*std::min_element(weights.begin(), weights.end()) > 0) ||
              !(std::abs(std::accumulate(weights.begin(), weights.end(), -1.0)) < 1e-3)))
        fault = "the noise weights must be one for each tap, positive, and sum to 1";
    if (fault != nullptr)
        throw std::invalid_argument(fault);
}

/// The start as a channel. For the moments, that is the first taps alone.
channel given(const start& from)
{
    if (const auto* fixed = std::get_if<held>(&from))
        return fixed->estimate;
    if (const auto* moving = std::get_if<from_estimate>(&from))
        return moving->estimate;
    const auto& [gains, taps] = std::get<from_moments>(from);
    channel first{ 0, std::vector<cfloat>(gains.size() * std::max(taps, 0)),
                   std::vector<float>(gains.size()) };
    for (int k = 0; k < first.receivers() && taps > 0; ++k)
        *first.of(k) = gains[k];
    return first;
}

/// What to divide each receiver by, for the unit first tap that the paper's constants assume.
std::vector<double> first_tap_scales(const block& received, const channel& estimate)
{
    std::vector<double> scales;
    for (int k = 0; k < received.receivers; ++k) {
        double power = 0;
        for (int j = 0; j < received.length(); ++j)
            power += std::norm(cdouble(received.at(j, k))) / received.length();
        // A receiver that hears only noise has no first tap to go by.
        const double scale = std::max(std::abs(cdouble(*estimate.of(k))), std::sqrt(power) / 10);
        scales.push_back(scale > 0 ? scale : 1);
    }
    return scales;
}

channel rescaled(channel estimate, std::span<const double> scales, int exponent)
{
    for (int k = 0; k < estimate.receivers(); ++k) {
        const double factor = std::pow(scales[k], exponent);
        for (cfloat& tap : std::span(estimate.of(k), estimate.length()))
            tap = cdouble(tap) * factor;
        estimate.noise_power[k] *= factor * factor;
    }
    return estimate;
}

/// The loop under one candidate.
struct trial {
    const mcs* scheme;
    hypothesis outcome;
    std::vector<cfloat> symbols = {};
    bool settled = false;

    void detect(const block& received, const settings& with)
    {
        const auto demapped =
            soft_demap(bayes_equalize(received, outcome.estimate, *scheme).posteriors,
                       scheme->modulation()->bits_per_symbol());
        outcome.words = decode_words(demapped, *scheme, received.position, with.decoder_rounds);
        symbols = regenerate(demapped, outcome.words, *scheme, received.position);
        settled = ++outcome.rounds == with.rounds || outcome.words.empty();
    }

    void estimate(const block& received, const settings& with)
    {
        const channel before = outcome.estimate;
        outcome.estimate = estimate_channel(received, symbols, before, with);
        settled = settled || parameter_change(before, outcome.estimate) < with.tolerance;
    }

    void score(const block& received, const settings& with)
    {
        outcome.log_likelihood = with.printed_vote
                                     ? log_likelihood(received, symbols, outcome.estimate)
                                     : marginal_log_likelihood(received, outcome.estimate, *scheme);
        outcome.syndrome_average = syndrome_average(*scheme->code(), outcome.words, with.checks);
    }
};

/// Runs the loops side by side. A wrong candidate seldom settles, and cannot win against one that
/// decodes, so it waits while any does.
void iterate(const block& received, std::span<trial> trials, const settings& with)
{
    for (bool moving = true; moving;) {
        const bool decoding = !with.printed_vote &&
                              std::any_of(trials.begin(), trials.end(),
                                          [](const trial& one) { return one.outcome.decodes(); });
        moving = false;
        for (trial& one : trials)
            if (!one.settled && (!decoding || one.outcome.decodes())) {
                one.detect(received, with);
                one.estimate(received, with);
                moving = true;
            }
    }
}

/// The receivers' own estimates as one channel. One that found nothing gets taps of zero.
channel stacked(std::span<const channel> separate)
{
    std::size_t taps = 1;
    for (const channel& own : separate)
        taps = std::max(taps, own.taps.size());
    channel joint;
    for (const channel& own : separate) {
        if (!own.taps.empty() && own.receivers() != 1)
            throw std::invalid_argument("each separate estimate must be of one receiver");
        joint.taps.insert(joint.taps.end(), own.taps.begin(), own.taps.end());
        joint.noise_power.push_back(own.taps.empty() ? 0 : own.noise_power[0]);
        joint.taps.resize(joint.noise_power.size() * taps);
    }
    return joint;
}

void turn(std::span<cfloat> taps, double angle)
{
    for (cfloat& tap : taps)
        tap *= cfloat(std::polar(1.0, angle));
}

/// Turns each receiver's taps to agree with the strongest receiver's. Their noises are independent,
/// so two receivers' samples correlate as their taps do, at every lag.
void align_phases(const block& received, channel& joint)
{
    const int taps = joint.length();
    const auto snr = [&](int k) {
        return joint.noise_power[k] > 0 ? std::norm(*joint.of(k)) / joint.noise_power[k] : 0;
    };
    int anchor = 0;
    for (int k = 1; k < received.receivers; ++k)
        anchor = snr(k) > snr(anchor) ? k : anchor;
    for (int k = 0; k < received.receivers; ++k) {
        cdouble agreement = 0;
        for (int lag = 1 - taps; lag < taps && k != anchor; ++lag) {
            cdouble measured = 0, predicted = 0;
            for (int j = std::max(lag, 0); j < received.length() + std::min(lag, 0); ++j)
                measured +=
                    cdouble(received.at(j, k)) * std::conj(cdouble(received.at(j - lag, anchor)));
            for (int path = std::max(lag, 0); path < taps + std::min(lag, 0); ++path)
                predicted += joint.of(k)[path] * std::conj(joint.of(anchor)[path - lag]);
            agreement += measured * std::conj(predicted);
        }
        turn({ joint.of(k), static_cast<std::size_t>(taps) }, std::arg(agreement));
    }
}

} // namespace

decision receive(const block& received, std::span<const mcs::sptr> candidates, const start& from,
                 const settings& with)
{
    channel estimate = given(from);
    check(received, estimate, with);
    decision found{ -1, std::vector<hypothesis>(candidates.size()) };
    if (received.length() == 0)
        return found;

    const auto scales = first_tap_scales(received, estimate);
    std::vector<cfloat> samples(received.samples.size()), gains;
    for (std::size_t i = 0; i < samples.size(); ++i)
        samples[i] = cdouble(received.samples[i]) / scales[i % scales.size()];
    const block unit{ samples, received.receivers, received.position };
    estimate = rescaled(estimate, scales, -1);
    for (int k = 0; k < received.receivers; ++k)
        gains.push_back(*estimate.of(k));

    std::vector<trial> trials;
    for (const auto& scheme : candidates) {
        if (std::holds_alternative<from_moments>(from))
            estimate = moment_start(unit, *scheme, gains, estimate.length(), with.noise_step);
        trials.push_back({ scheme.get(), { estimate, {} } });
    }
    if (std::holds_alternative<held>(from))
        for (trial& one : trials)
            one.detect(unit, with);
    else
        iterate(unit, trials, with);
    for (std::size_t i = 0; i < trials.size(); ++i) {
        trials[i].score(unit, with);
        found.outcomes[i] = std::move(trials[i].outcome);
        found.outcomes[i].estimate = rescaled(found.outcomes[i].estimate, scales, 1);
    }
    found.candidate = multistage_decision(candidates, found.outcomes, with);
    return found;
}

decision redetect(const block& received, std::span<const mcs::sptr> candidates,
                  std::span<const channel> separate, const settings& with)
{
    held joint{ stacked(separate) };
    check(received, joint.estimate, with);
    align_phases(received, joint.estimate);

    // A receiver that decoded nothing by itself does not know which way up the constellation is.
    constexpr int turns = 8;
    const auto merit = [](const hypothesis& h) {
        return std::pair(h.decodes(), h.syndrome_average);
    };
    decision found = receive(received, candidates, joint, with);
    for (int step = 1; step < turns; ++step) {
        turn(joint.estimate.taps, 2 * std::numbers::pi / turns);
        auto turned = receive(received, candidates, joint, with).outcomes;
        for (std::size_t i = 0; i < turned.size(); ++i)
            if (merit(turned[i]) > merit(found.outcomes[i]))
                found.outcomes[i] = std::move(turned[i]);
    }
    found.candidate = multistage_decision(candidates, found.outcomes, with);

    // Words that have decoded make for a far better estimate, which may bring in the others.
    if (found.candidate >= 0 && found.chosen().decodes() &&
        std::any_of(found.chosen().words.begin(), found.chosen().words.end(),
                    [](const word& one) { return !one.parity; }))
        found.outcomes[found.candidate] = receive(received, candidates.subspan(found.candidate, 1),
                                                  from_estimate{ found.chosen().estimate }, with)
                                              .chosen();
    return found;
}

} // namespace gr::berd::paper
