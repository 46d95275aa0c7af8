// SPDX-License-Identifier: GPL-3.0-or-later
#include "front/linear_choice.h"

#include <numbers>

namespace gr::berd {
namespace {

/// A rival must have so many times the evidence, and so many nats a symbol more. Two fits of one
/// weak signal differ by less.
constexpr float clear_factor = 1.1F, clear_lead = 0.04F;

/// In nats a symbol. Above it a harmonic's symbols are as clean as the signal's own, which are
/// fewer.
constexpr float open_eye = 1.5F;

/// Of its symbol rate: the band that any linear signal occupies.
constexpr double least_filled = 0.75;

} // namespace

const linear_fit& linear_reading::fit()
{
    return d_fit ? *d_fit : d_fit.emplace(linear_fit::of(*store, sampler, sampler.extent()));
}

bool linear_reading::has_plain_edges() const
{
    constexpr float least_coherence = 200; // periodic data makes false edges of up to about 50
    return sampler.shape().coherence > least_coherence;
}

bool linear_reading::explains_all()
{
    // Of the spectrum's Es/N0, up to 18 dB; and nats a symbol.
    constexpr float least_share = 0.75F, plenty = 63, least_evidence = 0.08F, most_foreseen = 0.08F;
    // Any steady envelope is 8PSK below 12 dB, and MSK is BPSK a quarter of its rate off its
    // centre.
    constexpr int on_ring = 8;
    constexpr float least_snr_on_ring = 16, most_off_centre = 0.125F;

    const linear_fit& own = fit();
    // Near their thresholds QAM and 8PSK give little evidence, but have edges that nothing keyed
    // has with that fit. Their quick fits get no further than about 10 and 13 dB.
    constexpr float least_qam_share = 0.5F, most_of_qam = 12, most_of_ring = 24;
    const float needed = own.points == on_ring
                             ? least_share * std::min(sampler.snr(), most_of_ring)
                             : least_qam_share * std::min(sampler.snr(), most_of_qam);
    // Weak FSK fits a ring as well as 8PSK does, but its false edges are steeper than this
    // roll-off.
    constexpr double least_ring_rolloff = 0.33;
    const bool is_dense = own.points > on_ring ||
                          (own.points == on_ring && sampler.shape().rolloff > least_ring_rolloff);
    if (is_dense && has_plain_edges() && own.evidence > clear_lead &&
        own.foreseen < most_foreseen && own.snr > needed)
        return true;
    return !sampler.shape().staggered && own.evidence > least_evidence &&
           own.foreseen < most_foreseen &&
           own.snr > least_share * std::min(sampler.snr(), plenty) &&
           (own.points != on_ring || own.snr > least_snr_on_ring) &&
           (own.points != 2 || std::abs(own.frequency) < most_off_centre);
}

void linear_reading::weigh_other_rates(signal_finder& finder, stretch part, const tracer& trace)
{
    const auto survey = finder.survey(*store, part);
    for (signal_shape shape :
         survey ? finder.rivals(*survey, sampler.shape()) : std::vector<signal_shape>()) {
        shape.is_outshone = true;
        linear_reading rival({ *store, survey->part, shape }, *store);
        // Offset QPSK is BPSK at twice its rate.
        const float own = fit().evidence;
        const bool is_halves = shape.staggered && fit().points == 2 &&
                               shape.sps > sampler.shape().sps * std::numbers::sqrt2;
        const float other = rival.fit().evidence / (is_halves ? 2 : 1);
        trace(part.begin, "sps %.6g gives %.2f nats a symbol, and %ssps %.6g gives %.2f",
              sampler.shape().sps, own, shape.staggered ? "offset QPSK at " : "", shape.sps, other);
        // Nothing dense has offset QPSK's lines, and BPSK fills a band as wide as its rate.
        const bool is_unlike_own =
            shape.staggered &&
            (is_halves ? survey->density.occupancy() * sampler.shape().sps < least_filled
                       : fit().points > 2);
        if (other > std::max(clear_factor * own, 0.F) + clear_lead ||
            (is_unlike_own &&
             other > std::max(own / (is_halves ? 2 : clear_factor), 2 * clear_lead)) ||
            (other > open_eye && !shape.staggered && rival.fit().snr > fit().snr / 2))
            *this = std::move(rival);
    }
}

void linear_reading::weigh_raw_samples(const signal_meter& raw, stretch part, double sps)
{
    // An Es/N0 of 6 dB, under which two fits are too rough to compare.
    constexpr float least_snr = 4;

    auto found =
        raw.measure(part, sps, "measuring it with its tones", signal_finder::idle_patterns::count);
    if (!found)
        return;
    linear_reading whole(std::move(*found), raw.store);
    if (sps == 0)
        whole.weigh_other_rates(raw.finder, part, raw.trace);
    const linear_fit with = whole.fit(),
                     without = linear_fit::of(*store, sampler, whole.sampler.extent());
    raw.trace(part.begin, "it gives %.2f nats a symbol with its tones, and %.2f without",
              with.evidence, without.evidence);
    if (with.snr > least_snr &&
        with.evidence > std::max(clear_factor * without.evidence, 0.F) + clear_lead)
        *this = std::move(whole);
}

} // namespace gr::berd
