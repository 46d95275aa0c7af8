// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/signal_track.h"

#include "equalizer/tiny.h"

#include <numeric>
namespace gr::berd {
namespace {

/// In nats. Were each step's evidence exact, Page's test would pass it by chance at most once in
/// e^12 steps, which is 2e7 symbols. A false alarm costs only a second look.
constexpr float loss_threshold = 12;

/// Symbols that may wait on a line too weak to decide either way. It bounds the delay.
constexpr std::size_t most_held = 1 << 14;

/// Symbols between two measurements of the carrier. The mixer can move 0.013 cycles a symbol
/// meanwhile, so measuring more often would gain little.
constexpr int drift_interval = 1 << 18;

/// A carrier that has moved by less than this, in cycles a symbol, is measured so many times less
/// often.
constexpr double still_carrier = 0.01;
constexpr int rarer_when_still = 4;

/// After so many steps with no second look, the line is measured in one step of so many. That
/// raises the timing's jitter by a factor of 1.4, to about 0.01 symbols at worst.
constexpr int steps_to_settle = 512, steps_per_line = 4;

/// Those measurements of the carrier must fit in the samples that the front end keeps of the past.
constexpr int longest_drift_fit = 3 * scanner::window;

/// With no line, a signal goes on if more than this share of the held steps have its power.
constexpr double least_powered_share = 0.75;

/// Steps that an ended signal gives out whatever their power, as its last symbols lie in them.
constexpr std::size_t closing_steps = 2;

/// Steps before the held ones that show how the line was moving.
constexpr std::size_t steps_before_loss = 16;

/// Of its highest: a line that has been seen this low has paths that fade.
constexpr float faded_line = 0.5F;

/// In cycles a symbol: what such paths commonly add to a measured carrier.
constexpr double tilted_carrier = 0.1;

/// In nats: what a jump wins from noise by its choice of place, among some tens of values.
constexpr float jump_penalty = 4;

/// Whether a parabola explains some values as well as one jump does.
bool moves_smoothly(const std::deque<cfloat>& values)
{
    const auto count = static_cast<float>(values.size());
    const cfloat total = std::reduce(values.begin(), values.end());

    // Each is the energy that it explains beyond the mean's.
    float by_jump = 0, by_parabola = 0, taken = 0;
    cfloat before = 0;
    for (const cfloat value : values)
        if (before += value; ++taken < count)
            by_jump = std::max(by_jump, std::norm(before - total * (taken / count)) * count /
                                            (taken * (count - taken)));

    constexpr float ramp_spread = 12; // the mean square of a ramp is its length squared over this
    for (const bool is_bend : { false, true }) {
        cfloat match = 0;
        float energy = tiny::power, place = (1 - count) / 2;
        for (const cfloat value : values) {
            const float shape = is_bend ? place * place - (count * count - 1) / ramp_spread : place;
            match += shape * value, energy += shape * shape, ++place;
        }
        by_parabola += std::norm(match) / energy;
    }
    float scatter = -std::norm(total) / count - by_jump;
    for (const cfloat value : values)
        scatter += std::norm(value);
    return by_parabola > by_jump - jump_penalty * scatter / count;
}

} // namespace

void signal_track::release(std::size_t steps, symbol_writer& out)
{
    const std::size_t length = symbol_sampler::step_symbols * d_sampler.items();
    for (std::size_t i = 0; i < steps; ++i)
        out.write(d_held[i].clock, std::span(d_held_symbols).subspan(i * length, length));
    d_held.clear();
    d_held_symbols.clear();
    d_loss_evidence = 0;
}

/// Measures the carrier again, on the samples just gone.
void signal_track::follow_drift(const signal_meter& meter)
{
    d_since_measured = 0;
    const double sps = d_sampler.shape().sps;
    const auto until = d_done - signal_meter::overhang(sps) / 2;
    const int length = std::min(signal_meter::fit_length(sps), longest_drift_fit);
    if (const auto again = meter.measure_beside(d_sampler.shape(), { until - length, until }, sps,
                                                "looking for drift");
        again && meter.agree(d_sampler, *again)) {
        d_sampler.learn_from(*again);
        d_has_faded |= d_sampler.line_share() < faded_line * d_highest_line;
        if (std::abs(d_sampler.difference_to(*again).carrier) < still_carrier)
            d_since_measured = (1 - rarer_when_still) * drift_interval;
        // Paths that fade tilt the band, and a mixer that followed that would only harm.
        if (!d_has_faded || std::abs(d_sampler.difference_to(*again).carrier) > tilted_carrier)
            d_sampler.follow_carrier_of(*again);
    }
}

void signal_track::step(const signal_meter& meter, symbol_writer& out)
{
    if (d_since_measured > drift_interval && d_held.empty())
        follow_drift(meter);
    symbol_clock clock;
    clock.sample = d_sampler.position();
    clock.samples_per_symbol = d_sampler.shape().sps / d_sampler.items();
    clock.staggered = d_sampler.shape().staggered;
    clock.frequency = d_sampler.shape().frequency;
    clock.rolloff = d_sampler.shape().rolloff;
    if (d_sampler.shape().is_baseband)
        clock.waveform = "nrz";
    const bool with_line = ++d_steady_steps < steps_to_settle ||
                           d_steady_steps % steps_per_line == 0 || !d_held.empty() || d_has_faded ||
                           clock.staggered;
    const auto [loss_evidence, has_power, line] =
        d_sampler.step(meter.store, d_held_symbols, with_line);
    d_held.push_back({ clock, has_power });
    d_since_measured += symbol_sampler::step_symbols;
    if (!with_line) {
        d_steady_steps = has_power ? d_steady_steps : 0;
        return release(out);
    }
    d_lines.push_back(line);
    if (d_held.size() == 1) {
        d_highest_line = std::max(d_highest_line, d_sampler.line_share());
        d_has_faded |= d_sampler.line_share() < faded_line * d_highest_line;
    }
    while (d_lines.size() > d_held.size() + steps_before_loss)
        d_lines.pop_front();
    d_loss_evidence += loss_evidence;
    if (d_loss_evidence <= 0 || clock.sample < static_cast<double>(d_known_until)) {
        release(out);
        d_done = std::max<std::int64_t>(d_done, std::llround(clock.sample));
    }
}

bool signal_track::seems_lost() const
{
    return d_loss_evidence > loss_threshold || d_held_symbols.size() > most_held;
}

stretch signal_track::suspect_part() const
{
    const auto from = std::max<std::int64_t>(std::llround(d_held.front().clock.sample), d_done);
    const int least = std::max(signal_meter::fit_length(d_sampler.shape().sps), scanner::window);
    return { from, std::clamp<std::int64_t>(std::llround(d_sampler.position()), from + least,
                                            from + scanner::longest) };
}

signal_track::verdict signal_track::second_look(const signal_meter& meter, double sps,
                                                symbol_writer& out)
{
    const stretch part = suspect_part();
    d_steady_steps = 0;
    meter.trace(part.begin,
                "the line seems gone: evidence %.1f nats (limit %.0f) over %zu symbols (limit %zu)",
                d_loss_evidence, loss_threshold, d_held_symbols.size(), most_held);
    const auto found =
        meter.measure_beside(d_sampler.shape(), part, sps, "second look for a signal");
    const auto difference = found ? std::optional(d_sampler.difference_to(*found)) : std::nullopt;
    const bool is_fading = difference && difference->fading_explains() &&
                           (d_has_faded || moves_smoothly(d_lines) ||
                            (!difference->is_small() &&
                             std::abs(difference->timing) < signal_difference::most_timing));
    if (is_fading && !difference->is_small()) {
        meter.trace(part.begin, "the line has moved, but as it does where paths fade");
        d_has_faded = true;
    }
    if (is_fading || (found && meter.agree(d_sampler, *found))) {
        d_sampler.learn_from(*found);
        d_has_faded |= d_sampler.line_share() < faded_line * d_highest_line;
        // A lesser move of the carrier cannot have hidden the line, but paths that tilt the band
        // can.
        if (!is_fading && (std::abs(difference->carrier) > tilted_carrier ||
                           (found->shape().staggered && !d_has_faded)))
            d_sampler.follow_carrier_of(*found);
        d_known_until =
            std::max<std::int64_t>(found->extent().end, std::llround(d_sampler.position()));
        release(out);
        return verdict::goes_on;
    }
    if (!found) {
        const auto powered = std::count_if(d_held.begin(), d_held.end(),
                                           [](const held_step& step) { return step.has_power; });
        const double share = static_cast<double>(powered) / static_cast<double>(d_held.size());
        const bool goes_on = share > least_powered_share;
        meter.trace(part.begin,
                    "no line, and the signal's power in %.2f of the time (needs over %.2f)%s",
                    share, least_powered_share, goes_on ? ", so it goes on" : "");
        if (goes_on) {
            d_known_until = part.end;
            release(out);
            return verdict::has_power;
        }
    }
    // A weak line may seem gone before the signal ends; its power tells better.
    std::size_t steps = closing_steps;
    while (steps < d_held.size() && d_held[steps - 1].has_power &&
           (!found || d_held[steps].clock.sample < static_cast<double>(found->extent().begin)))
        ++steps;
    steps = std::min(steps, d_held.size());
    meter.trace(
        std::llround(steps < d_held.size() ? d_held[steps].clock.sample : d_sampler.position()),
        "the signal has ended");
    release(steps, out);
    return verdict::ended;
}

} // namespace gr::berd
