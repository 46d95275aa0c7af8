// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/symbol_sampler.h"

#include "equalizer/tiny.h"
#include "modem/kernels.h"
#include "modem/symmetry.h"

#include <numbers>

namespace gr::berd {
namespace {

constexpr double full_turn = 2 * std::numbers::pi;

/// The fewest instants a symbol at which the line does not alias onto its own image.
constexpr int instants = 3;

/// The timing loop's process noise, in rad^2 a symbol, where a turn is one symbol. Less narrows the
/// loop; this averages a few thousand symbols.
constexpr float clock_wander = 2e-8F;

/// How fast the mixer and the timing may move, so that the receiver can follow: in cycles a symbol
/// squared, and in radians of the line a step.
constexpr double carrier_slew = 5e-8, timing_slew = 0.1;

/// The weight of one step in the running means, which thus remember 8192 symbols.
constexpr float recent = 1.F / 64;

/// Over the usual power. A step's own scatters by a tenth.
constexpr float surge = 2;

/// A power 10 dB from the expected one is not that signal's: its end, a surge, or another gain.
constexpr float power_jump = 10;

/// Of the filter for offset QPSK, at twice its rate. It is flat across a roll-off of 0.5.
/// Beside a neighbour it is narrower, and twice as sharp.
constexpr double wide_rolloff = 0.25;

/// Zeroes the symbols that have lost much of their time, which tells the receiver that they are
/// unknown.
void zero_missing(const sample_store& store, double first, double sps, std::span<cfloat> symbols)
{
    constexpr double most_missing = 0.2; // of a symbol's samples
    const auto edge = [&](std::size_t i) {
        return std::llround(first + sps * static_cast<double>(i) - sps / 2);
    };
    if (store.count_missing({ edge(0), edge(symbols.size()) }) == 0)
        return;
    for (std::size_t i = 0; i < symbols.size(); ++i)
        if (store.count_missing({ edge(i), edge(i + 1) }) > most_missing * sps)
            symbols[i] = 0;
}

/// In the scale of one instant's share of the power, so that the two lines are weighed alike.
float steadiness_of(const samples& symbols, float power)
{
    float sum = 0;
    for (int i = 0; i < symbols.size(); ++i)
        sum += steadiness(std::norm(symbols[i]) / (power + tiny::power));
    return sum / static_cast<float>(symbols.size()) * power / instants;
}

} // namespace

symbol_sampler::symbol_sampler(const sample_store& store, stretch part, const signal_shape& shape)
    : d_shape(shape), d_filter(shape.sps, shape.rolloff),
      d_position(static_cast<double>(part.begin)), d_target_frequency(shape.frequency)
{
    if (const double sps = std::clamp(1 / shape.room, shape.sps / 2, shape.sps); shape.staggered)
        d_wide_filter.emplace(sps, sps > shape.sps / 2 ? wide_rolloff / 2 : wide_rolloff);

    std::vector<timing_line> steps;
    do
        steps.push_back(filter_step(store, shape.sps, d_symbols, true));
    while (d_position < static_cast<double>(part.end));
    d_target_frequency = shape.frequency;
    const auto [phase, slope, run, expected] = fit_timing(steps);
    d_expected = expected;

    const auto sample_at = [&](int step) {
        return static_cast<double>(part.begin) + step * step_symbols * shape.sps;
    };
    d_extent = { std::llround(sample_at(run.begin)), std::llround(sample_at(run.end)) };
    const int middle = (run.begin + run.end) / 2;
    const double late = std::remainder(phase + slope * (middle - 0.5), full_turn);
    d_position = sample_at(middle) - late / full_turn * shape.sps / items();
    d_shape.sps *= 1 - slope / (full_turn * step_symbols * items());

    // A straight line through N points has 4 times the variance of their mean at its ends, and
    // 12 / N^2 times in its slope. The slope's is doubled, to be safe.
    constexpr double at_ends = 4, in_slope = 2 * 12;
    const double variance = expected.variance / (expected.height * expected.height) / run.size();
    d_timing_error = { 0, 0, at_ends * variance, 0,
                       in_slope * variance /
                           std::norm(step_symbols * static_cast<double>(run.size())) };
}

std::int64_t symbol_sampler::needs() const
{
    return static_cast<std::int64_t>(d_position + (step_symbols + 2) * d_shape.sps) + reach() + 2;
}

/// Brings the samples to baseband in d_mixed, and follows their DC.
void symbol_sampler::mix_down(const sample_store& store, stretch part)
{
    const stretch there = part.within(store.held());
    there.size() == part.size() ? d_mixed.resize(part.size()) : d_mixed.zero(part.size());
    const auto values = d_mixed.at();
    if (there.size() > 0)
        kernel::normalize(store.at(0, there.begin), there.size(), d_shape.offset, d_shape.gain,
                          values + static_cast<int>(there.begin - part.begin));
    // A mean more standard deviations out than the signal's own can be is damage, not DC.
    constexpr float deviations = 3;
    const cfloat rest = kernel::sum(values, part.size()) / static_cast<float>(part.size());
    const float most = deviations * std::sqrt(d_expected.power / static_cast<float>(part.size()));
    d_shape.offset +=
        rest * (recent / 2 / d_shape.gain * most / std::max({ std::abs(rest), most, tiny::power }));
    const double first = d_position - static_cast<double>(part.begin);
    const auto phase =
        static_cast<float>(full_turn * std::remainder(d_cycles - d_shape.frequency * first, 1));
    kernel::spin(values, part.size(), std::polar(1.F, -phase), -full_turn * d_shape.frequency,
                 values);
}

/// Filters the next step at several instants a symbol, of which the first gives the symbols. The
/// others are only for the line.
timing_line symbol_sampler::filter_step(const sample_store& store, double spacing, samples& symbols,
                                        bool with_line)
{
    const stretch part{ static_cast<std::int64_t>(std::floor(d_position)) - reach(), needs() };
    mix_down(store, part);
    const double first = d_position - static_cast<double>(part.begin);
    timing_line result{};
    line_pair_follower::lines squares{};
    for (int instant = 0; instant < (with_line ? instants : 1); ++instant) {
        auto& out = instant == 0 ? symbols : d_between;
        out.resize(step_symbols);
        d_filter.read(d_mixed.at(), first + instant * spacing / instants, spacing, step_symbols,
                      out.at());
        const float power = kernel::energy(out.at(), step_symbols) / (instants * step_symbols);
        result.line += (d_shape.by_kurtosis ? steadiness_of(out, instants * power) : power) *
                       root_of_unity(-instant, instants);
        result.power += with_line ? power : instants * power;
        if (d_shape.staggered) {
            kernel::multiply(out.at(), out.at(), step_symbols, out.at());
            const cfloat square =
                kernel::sum(out.at(), step_symbols) / float{ instants * step_symbols };
            squares[0] += square * root_of_unity(-instant, instants);
            squares[1] += square * root_of_unity(instant, instants);
        }
    }
    if (d_shape.staggered) {
        for (cfloat& line : squares)
            line /= result.power + tiny::power;
        const auto [timing, carrier_turn] = d_line_pair.step(squares);
        result.line = timing * result.power;
        d_target_frequency += carrier_turn / (2 * full_turn * step_symbols * spacing);

        symbols.resize(2 * step_symbols);
        d_wide_filter->read(d_mixed.at(), first, spacing / 2, symbols.size(), symbols.at());
    }
    d_position += step_symbols * spacing;
    d_cycles = std::remainder(d_cycles + d_shape.frequency * step_symbols * spacing, 1);
    return result;
}

void symbol_sampler::seek(double sample)
{
    d_position += std::floor((sample - d_position) / d_shape.sps) * d_shape.sps;
    d_line_pair = {};
}

signal_difference symbol_sampler::difference_to(const symbol_sampler& other) const
{
    const double sps = d_shape.sps;
    if (other.items() != items())
        return { 1, 0, 0 };
    return { other.d_shape.sps / sps - 1,
             std::remainder((other.d_position - d_position) / sps, 1.0 / items()),
             (other.d_shape.frequency - d_shape.frequency) * sps };
}

void symbol_sampler::learn_from(const symbol_sampler& other)
{
    // Paths that fade tilt the band for a while, which looks like a move of the carrier.
    const double measured = other.d_shape.frequency;
    if (!d_shape.staggered &&
        std::abs(measured - d_shape.frequency) < std::abs(measured - d_target_frequency))
        d_target_frequency = d_shape.frequency;
    d_shape.by_kurtosis = other.d_shape.by_kurtosis;
    const float scale = std::norm(d_shape.gain / other.d_shape.gain);
    const line_statistics fresh{ other.d_expected.height * scale,
                                 other.d_expected.variance * scale * scale,
                                 other.d_expected.power * scale };
    if (fresh.power < d_expected.power / power_jump) // what was left of the DC now matters
        d_shape.offset = other.d_shape.offset;
    d_expected = fresh;
    d_shape.noise = other.d_shape.noise * scale;
}

void symbol_sampler::follow_carrier_of(const symbol_sampler& other)
{
    // In cycles a symbol. Less is within the fit's own scatter, and the receiver takes it out.
    constexpr double least_carrier_error = 0.025;

    // The lines of offset QPSK give its carrier exactly, and more than this hides them.
    constexpr double least_for_lines = 1e-4;

    if (std::abs(difference_to(other).carrier) >
        (d_shape.staggered ? least_for_lines : least_carrier_error))
        d_target_frequency = other.d_shape.frequency;
}

/// The Kalman filter's update. What it learns of the slope goes straight into the rate.
void symbol_sampler::update_timing(double error)
{
    auto& belief = d_timing_error;
    const double innovation = error - belief.phase;
    const double variance =
        belief.phase_variance + d_expected.variance / (d_expected.height * d_expected.height);
    belief.phase += belief.phase_variance / variance * innovation;
    d_shape.sps *= 1 - belief.covariance / variance * innovation / full_turn / items();
    belief.frequency_variance -= belief.covariance * belief.covariance / variance;
    belief.covariance *= 1 - belief.phase_variance / variance;
    belief.phase_variance *= 1 - belief.phase_variance / variance;
}

symbol_sampler::reading symbol_sampler::step(const sample_store& store, std::vector<cfloat>& out,
                                             bool with_line)
{
    // Between signal and noise, the power's threshold is a third of the way up, less a quarter of
    // the signal's power for a fade.
    constexpr float threshold_share = 1.F / 3, power_over_fade = 4;
    // The line's height follows the data's own power, so it scatters more than its phase: by this
    // share of its square.
    constexpr float height_variance = 0.1F;
    // In nats. The line's scatter has longer tails than a Gaussian's, so no one step may decide.
    constexpr float most_for_line = 4, most_against_line = 3;
    // In radians. An error near half a turn is as large as one can be.
    constexpr float largest_error = 3;
    // Of the power. The timing error is divided by the height, which noise must not bring to zero.
    constexpr float least_height = 1e-3F;

    // What is known of the timing error is taken out during this step.
    const double correction = std::clamp(d_timing_error.phase, -timing_slew, timing_slew);
    d_timing_error.phase -= correction;
    const double first = d_position;
    const auto [line, power] =
        filter_step(store, d_shape.sps * (1 - correction / (full_turn * step_symbols * items())),
                    d_symbols, with_line);
    const float scale = 1 / (d_shape.gain * std::sqrt(static_cast<float>(d_shape.sps)));
    out.resize(out.size() + d_symbols.size());
    kernel::interleave(d_symbols.at(), scale, std::span(out).last(d_symbols.size()));
    zero_missing(store, first, d_shape.sps / items(), std::span(out).last(d_symbols.size()));

    auto& [height, variance, usual_power] = d_expected;
    const bool has_power =
        power > std::max(usual_power / power_jump, std::lerp(std::min(d_shape.noise, usual_power),
                                                             usual_power, threshold_share) -
                                                       usual_power / power_over_fade);
    // A stronger signal may hide this one's line, and deserves a look itself.
    const float loss_evidence = power > surge * usual_power
                                    ? most_against_line
                                    : height * (timing_line::absent_below * height - line.real()) /
                                          (variance + height_variance * height * height);
    d_timing_error = d_timing_error.after(step_symbols, clock_wander);
    if (with_line && has_power && power < power_jump * usual_power) {
        update_timing(std::clamp(line.imag() / height, -largest_error, largest_error) -
                      correction / 2);
        height = std::max(height + recent * (line.real() - height), least_height * usual_power);
        variance += recent * (std::norm(line.imag()) - variance);
        usual_power += recent * (power - usual_power);
    }
    const double most = carrier_slew * step_symbols / d_shape.sps;
    d_shape.frequency += std::clamp(d_target_frequency - d_shape.frequency, -most, most);
    if (!with_line)
        return { 0, has_power && power < surge * usual_power, 0 };
    return { std::clamp(loss_evidence, -most_for_line, most_against_line), has_power, line };
}

} // namespace gr::berd
