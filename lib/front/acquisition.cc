// SPDX-License-Identifier: GPL-3.0-or-later
#include "front/acquisition.h"

namespace gr::berd {
namespace {

using keying::sighting;

constexpr int window = scanner::window, longest = scanner::longest;

/// Below this Es/N0, of 5 dB, MSK that may be linear waits for the search for offset QPSK, which
/// needs more symbols.
constexpr float least_doubtful_snr = 3.2F;

/// An Es/N0 of 10 dB, at which BPSK needs no better equaliser.
constexpr float clean_burst_snr = 10;

/// In nats: what a keyed scheme needs to end a linear signal that is being tracked.
constexpr float to_take_over = 200;

} // namespace

acquisition::acquisition(sample_store& raw, const sample_store& cleaned, const signal_hints& hints,
                         const tracer& trace)
    : finder(hints.frequency, trace), keyed(raw, cleaned, { hints.sps, hints.frequency }, trace),
      d_raw(raw), d_store(cleaned), d_tracked(&cleaned),
      d_trace(trace), d_contest{ keyed, cleaned, trace }, d_sps(hints.sps),
      d_linear_only(hints.linear_only)
{
}

double acquisition::lead::sps() const
{
    const auto* shape = std::get_if<signal_shape>(&seen);
    return shape ? shape->sps : std::get<sighting>(seen).how.samples_per_symbol();
}

stretch acquisition::lead::to_measure() const
{
    return { where.begin,
             where.begin + std::min(where.size() + signal_meter::fit_length(sps()), longest) };
}

/// In the spans that the scanner has searched, and where a burst begins or ends.
std::optional<sighting> acquisition::scan_keyed(const scanner& windows)
{
    // Each reaches back, for a burst that lies across its beginning.
    const auto widened = [&](stretch span) {
        return stretch{ std::max(span.begin - span.size() / 2, windows.from()), span.end };
    };
    std::vector spans(windows.searched().begin(), windows.searched().end());
    const stretch latest{ windows.until() - window, windows.until() };
    if (spans.empty() && !windows.is_white() && keyed.level_changes(widened(latest)))
        spans.push_back(latest);
    for (const stretch span : spans)
        if (auto seen = keyed.find(widened(span), span.begin);
            seen &&
            (!seen->may_be_linear || seen->snr > least_doubtful_snr || keyed.knows(seen->how)))
            return seen;
    return std::nullopt;
}

std::optional<acquisition::lead> acquisition::scan(scanner& windows, scanner::effort effort,
                                                   std::int64_t done, bool last)
{
    auto found = windows.step(finder, d_store, effort, last);
    const bool is_linear = found && found->shape.sps != 1;
    if (auto seen =
            d_linear_only || (is_linear && !keyed.knows_any()) ? std::nullopt : scan_keyed(windows);
        seen && (!is_linear || (keyed.knows(seen->how) && !seen->how.is_plain_bpsk())))
        return lead{ *seen, seen->extent, windows.quiet_until() };
    if (!found && scout != nullptr && effort == scanner::effort::usual)
        found = scout->help(member, finder, { std::max(done, windows.from()), windows.until() },
                            windows.count(), last, d_trace);
    if (windows.is_white() || d_linear_only)
        unkeyed.reset();
    else if (!found && !windows.searched().empty()) {
        const auto named = keyed.name(windows.searched().back());
        unkeyed = named ? std::optional(named->named) : std::nullopt;
    }
    if (!found)
        return std::nullopt;
    return lead{ found->shape, found->where, windows.quiet_until() };
}

bool acquisition::is_known(const lead& found) const
{
    const auto* seen = std::get_if<sighting>(&found.seen);
    return seen && keyed.knows(seen->how) && !seen->may_be_linear && !seen->how.is_plain_bpsk();
}

std::optional<symbol_sampler> acquisition::reconsider(const symbol_sampler& sampler, stretch part)
{
    if (d_sps != 0)
        return std::nullopt;
    linear_reading now({ *d_tracked, part, sampler.shape() }, *d_tracked);
    now.weigh_other_rates(finder, part, d_trace);
    is_plain = now.fit().evidence > plain_linear_evidence;
    const bool has_changed =
        now.sampler.shape().is_outshone &&
        std::abs(sampler.difference_to(now.sampler).rate) > signal_difference::most_rate;
    return is_plain && has_changed ? std::optional(std::move(now.sampler)) : std::nullopt;
}

std::optional<sighting> acquisition::challenge(const symbol_sampler& sampler, stretch part)
{
    auto seen = d_linear_only ? std::nullopt : keyed.find(part, part.begin);
    linear_reading tracked(sampler, *d_tracked);
    return seen && seen->evidence > to_take_over && !seen->how.is_plain_bpsk() &&
                   d_contest.keyed_wins(*seen, tracked)
               ? seen
               : std::nullopt;
}

/// Whether nothing else need be tried, which would take longer than all the rest of a search. PM is
/// BPSK once its carrier is cancelled, and bursts of BPSK are better demodulated one by one.
bool acquisition::leaves_no_doubt(linear_reading& linear, stretch part) const
{
    return d_linear_only ||
           (linear.explains_all() && !linear.sampler.shape().is_baseband &&
            (linear.fit().points > 2 || !(keyed.was_cleaned(part) || keyed.level_changes(part))));
}

/// The best linear hypothesis for a stretch, which a sampler has found a signal in.
linear_reading acquisition::best_reading(symbol_sampler first, stretch part)
{
    linear_reading best(std::move(first), d_store);
    if (d_sps == 0 && !(best.has_plain_edges() && best.explains_all()))
        best.weigh_other_rates(finder, part, d_trace);
    if (keyed.was_cleaned(part.widened(window))) {
        keyed.recall();
        best.weigh_raw_samples({ d_raw, finder, d_trace }, part, d_sps);
    }
    return best;
}

std::optional<linear_reading> acquisition::linear_rival(stretch part)
{
    for (const sample_store* store : { &d_store, &d_raw })
        if (store == &d_store || keyed.was_cleaned(part))
            if (auto found = signal_meter{ *store, finder, d_trace }.measure(
                    part, d_sps, "looking for a linear rival", signal_finder::idle_patterns::count))
                return best_reading(std::move(*found), part);
    return std::nullopt;
}

/// MSK is offset QPSK, and BPSK a quarter of its rate off its band's centre. Those give its rate
/// and its carrier where its own line is too weak. Many symbols are needed to tell it from them.
std::optional<sighting> acquisition::as_msk(linear_reading& linear)
{
    constexpr int symbols = 8 * keying::judged_symbols;
    constexpr double quarter = 0.25;
    const signal_shape& shape = linear.sampler.shape();
    const double rate = linear.sampler.items() / shape.sps;
    double centre = shape.frequency;
    if (!shape.staggered) {
        const double off = linear.fit().frequency;
        if (linear.fit().points != 2 || std::abs(off) < quarter / 2)
            return std::nullopt;
        centre += (off - std::copysign(quarter, off)) * rate;
    }
    const keying::tone_pair tones{ .occupied = { centre, rate },
                                   .centre = centre,
                                   .shift = rate / 2 };
    return keyed.find({ .detectors = {}, .rate = rate, .tones = tones }, linear.sampler.extent(),
                      { 0, symbols });
}

/// A short burst of clean BPSK is better demodulated whole, as keyed levels are, than tracked
/// through the noise around it.
std::optional<sighting> acquisition::as_burst(linear_reading& linear, stretch part)
{
    constexpr int margin =
        2 * symbol_sampler::step_symbols; // by which its line places it only roughly

    const signal_shape& shape = linear.sampler.shape();
    const stretch own = linear.sampler.extent(),
                  room = own.widened(std::llround(margin * shape.sps));
    const bool lasts = room.end > part.end || (room.end > d_store.held().end &&
                                               own.size() > keying::judged_symbols * shape.sps);
    // A line that shows in several bursts spans the gaps, and the linear fit may be of those.
    const bool has_gaps = linear.fit().evidence < least_linear_evidence && keyed.level_changes(own);
    if (d_linear_only || scout != nullptr || shape.staggered || shape.is_baseband ||
        (!has_gaps && ((lasts && !keyed.knows_any()) || linear.fit().points != 2)))
        return std::nullopt;
    const keying::band around{
        shape.frequency + (has_gaps ? 0 : linear.fit().frequency / shape.sps), 2 / shape.sps
    };
    auto seen =
        keyed.find({ .detectors = { { keying::detector::kind::suppressed_carrier, around } },
                     .rate = 1 / shape.sps,
                     .biphase = false },
                   room);
    if (seen && seen->snr > clean_burst_snr && (has_gaps || keyed.knows(seen->how)))
        return seen;
    return seen && !has_gaps && !lasts && is_clean_enough(*seen, linear.fit()) &&
                   seen->symbols > std::min(own.size() / shape.sps - margin,
                                            double{ keying::judged_symbols - margin })
               ? seen
               : std::nullopt;
}

/// A stronger signal must not hide one that came before it, since `start`.
symbol_sampler acquisition::earliest(symbol_sampler sampler, std::int64_t start)
{
    constexpr int most_signals = 4; // each costs a search
    for (int i = 0; i < most_signals; ++i) {
        const auto end = sampler.extent().begin - signal_meter::overhang(sampler.shape().sps);
        auto earlier = meter().measure_beside(sampler.shape(),
                                              stretch{ start, end }.within({ end - longest, end }),
                                              d_sps, "looking for an earlier signal");
        if (!earlier || meter().agree(sampler, *earlier))
            break;
        sampler = std::move(*earlier);
    }
    return sampler;
}

acquisition::decision acquisition::decide(const lead& found, std::int64_t done)
{
    const auto* rough = std::get_if<signal_shape>(&found.seen);
    const stretch part = found.to_measure();
    d_tracked = &d_store;
    unkeyed.reset();
    if (is_known(found))
        return keyed.earliest(std::get<sighting>(found.seen), done);

    stretch measured_in = part.within(d_store.held());
    std::optional<linear_reading> linear;
    if (rough != nullptr) {
        auto sampler = meter().measure(part, d_sps, "measuring the signal",
                                       signal_finder::idle_patterns::count);
        if (!sampler || is_ghost_of(sampler->shape(), *rough))
            sampler.emplace(d_store, measured_in = found.where, *rough);
        if (const stretch own = sampler->extent();
            own.begin > found.where.begin && own.end >= part.end &&
            own.size() < signal_meter::fit_length(sampler->shape().sps) / 2) {
            d_trace(own.begin,
                    "the signal begins here, and %d samples are too few to give its rate",
                    own.size());
            return lead{ sampler->shape(), own, found.quiet_until };
        }
        linear = best_reading(std::move(*sampler), measured_in);
    }

    const auto from = std::max(done, part.begin - window / 2);
    const bool is_settled = linear && leaves_no_doubt(*linear, part);
    if (linear)
        d_trace(part.begin,
                "%d points fit at %.1f of the spectrum's %.1f dB, with %.2f nats a symbol%s",
                linear->fit().points, 10 * std::log10(linear->fit().snr),
                10 * std::log10(linear->sampler.snr()), linear->fit().evidence,
                is_settled ? "" : ", so keyed schemes are tried too");
    auto seen = is_settled ? std::nullopt : keyed.find({ from, part.end }, from);
    if (linear && !is_settled &&
        (!seen || seen->may_be_linear || seen->how.is_plain_bpsk() || seen->how.levels > 2))
        if (auto msk = as_msk(*linear))
            seen = std::move(msk);
    if (!linear && !seen)
        seen = std::get<sighting>(found.seen);
    if (seen) {
        const bool is_beaten = linear && !d_contest.keyed_wins(*seen, *linear);
        if (linear && !is_beaten && overlap(linear->sampler.extent(), seen->extent))
            linear.reset();
        // The keyed signal's own samples may show a linear one that all of them did not.
        if (auto rival = is_beaten ? std::nullopt : linear_rival(seen->extent);
            !is_beaten && (!rival || d_contest.keyed_wins(*seen, *rival))) {
            if (!linear || seen->extent.begin < linear->sampler.extent().begin ||
                linear->fit().evidence < least_linear_evidence)
                return keyed.earliest(*seen, done, part.begin);
        } else if (rival && (!linear || linear->fit().evidence < rival->fit().evidence / 2))
            linear = std::move(rival), measured_in = seen->extent;
    }

    if (const auto named = is_settled ? std::nullopt : keyed.name(measured_in);
        named && linear->fit().evidence < named->linear_evidence) {
        unkeyed = named->named;
        return named_only{ measured_in.end };
    }
    if (auto burst = as_burst(*linear, part))
        return keyed.earliest(*burst, done, part.begin);
    d_tracked = linear->store;
    is_plain = is_settled || linear->fit().evidence > plain_linear_evidence;
    symbol_sampler* sampler = &linear->sampler;
    if (scout != nullptr) {
        const signal_shape own = sampler->shape(),
                           joint = scout->settle(member, finder, part, own, d_trace);
        if (joint.frequency != own.frequency)
            *sampler = symbol_sampler(*d_tracked, measured_in, joint);
    }
    // A weak line may have taken long to show.
    const auto start = std::max(
        done, std::min({ found.quiet_until, found.where.begin - found.where.size(),
                         sampler->extent().begin - signal_meter::fit_length(found.sps()) }));
    return linear_signal{ earliest(std::move(*sampler), start), start };
}

} // namespace gr::berd
