// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/symbol_sampler.h"

#include "modem/kernels.h"
#include "modem/symmetry.h"

#include <numbers>

namespace gr::berd {
namespace {

constexpr double full_turn = 2 * std::numbers::pi;

/// Of the symbol clock, in the units of wander_rates. The loop then averages a few thousand
/// symbols.
constexpr float clock_wander = 2e-8F;

/// How fast the mixer may move, in cycles a symbol squared: slowly enough for the receiver to
/// follow.
constexpr double slew = 5e-8;

/// The weight of one step in the running means.
constexpr float recent = 1.F / 64;

} // namespace

symbol_sampler::symbol_sampler(const sample_store& store, stretch part, const signal_shape& shape)
    : d_shape(shape), d_filter(shape.sps, shape.rolloff),
      d_position(static_cast<double>(part.begin)), d_target_frequency(shape.frequency)
{
    std::vector<envelope> steps;
    do
        steps.push_back(measure(store, shape.sps));
    while (d_position < static_cast<double>(part.end));
    fit(steps, static_cast<double>(part.begin));
}

std::int64_t symbol_sampler::needs() const
{
    return static_cast<std::int64_t>(d_position + (stride + 2) * d_shape.sps) + d_filter.reach() +
           2;
}

/// Filters the next step at three instants a symbol, of which the first is the output.
symbol_sampler::envelope symbol_sampler::measure(const sample_store& store, double spacing)
{
    const stretch part{ static_cast<std::int64_t>(std::floor(d_position)) - d_filter.reach(),
                        needs() };
    const double first = d_position - static_cast<double>(part.begin);
    const auto values = (store.copy(0, part, d_mixed), d_mixed.at());
    const stretch there = part.within(store.held());
    const auto held = values + (there.size() > 0 ? static_cast<int>(there.begin - part.begin) : 0);
    kernel::normalize(held, there.size(), d_shape.offset, d_shape.gain, held);
    // A mean far beyond what the signal itself can have is damage, not a change of DC.
    const cfloat rest = kernel::sum(values, part.size()) / static_cast<float>(part.size());
    const float most = 3 * std::sqrt(d_power / static_cast<float>(part.size()));
    d_shape.offset +=
        rest * (recent / 2 / d_shape.gain * most / std::max({ std::abs(rest), most, 1e-20F }));
    const auto phase =
        static_cast<float>(full_turn * std::remainder(d_cycles - d_shape.frequency * first, 1));
    kernel::spin(values, part.size(), std::polar(1.F, -phase), -full_turn * d_shape.frequency,
                 values);

    envelope result{};
    for (int third = 0; third < 3; ++third) {
        auto& out = third == 0 ? d_symbols : d_between;
        out.resize(stride);
        d_filter.read(values, first + third * spacing / 3, spacing, stride, out.at());
        const float power = kernel::energy(out.at(), stride) / (3 * stride);
        result.line += power * turn(-third, 3);
        result.power += power;
    }
    d_position += stride * spacing;
    d_cycles = std::remainder(d_cycles + d_shape.frequency * stride * spacing, 1);
    return result;
}

void symbol_sampler::fit(const std::vector<envelope>& steps, double first)
{
    // The line's phase and slope, to within the two bins that the finder may be off by.
    const int count = static_cast<int>(steps.size());
    double slope = 0;
    cfloat best = 0;
    for (int trial = -40; trial <= 40; ++trial) {
        const double guess = full_turn * trial / 40 / std::max(count, 4);
        const cfloat factor = std::polar(1.F, static_cast<float>(guess));
        cfloat sum = 0;
        for (int i = count - 1; i >= 0; --i)
            sum = sum * std::conj(factor) + steps[i].line;
        if (std::norm(sum) > std::norm(best))
            best = sum, slope = guess;
    }
    std::vector<cfloat> aligned(count);
    for (int i = 0; i < count; ++i)
        aligned[i] =
            steps[i].line * std::polar(1.F, static_cast<float>(-slope * i) - std::arg(best));

    // The run of steps that holds it, by turns with its height.
    range run{ 0, count };
    const auto mean = [&](auto of) {
        float sum = 0;
        for (int i = run.begin; i < run.end; ++i)
            sum += of(i) / static_cast<float>(run.size());
        return sum;
    };
    for (int round = 0; round < 3; ++round) {
        d_line = mean([&](int i) { return aligned[i].real(); });
        float sum = 0, most = 0;
        for (int i = 0, begin = 0; i < count; ++i) {
            if (sum <= 0)
                sum = 0, begin = i;
            if ((sum += aligned[i].real() - 0.4F * d_line) > most)
                most = sum, run = { begin, i + 1 };
        }
    }
    d_line = std::max(mean([&](int i) { return aligned[i].real(); }), 1e-12F);
    d_power = mean([&](int i) { return steps[i].power; });
    d_scatter = std::max(mean([&](int i) { return std::norm(aligned[i].imag()); }),
                         0.01F * d_line * d_line);
    const auto sample_at = [&](int step) { return first + step * stride * d_shape.sps; };
    d_extent = { std::llround(sample_at(run.begin)), std::llround(sample_at(run.end)) };

    const int middle = (run.begin + run.end) / 2;
    const double lateness = std::remainder(std::arg(best) + slope * (middle - 0.5), full_turn);
    d_position = sample_at(middle) - lateness / full_turn * d_shape.sps;
    d_shape.sps *= 1 - slope / (full_turn * stride);
    const double variance = d_scatter / (d_line * d_line) / run.size();
    d_lateness = { 0, 0, 4 * variance, 0,
                   24 * variance / std::norm(stride * static_cast<double>(run.size())) };
}

void symbol_sampler::seek(double sample)
{
    d_position += std::floor((sample - d_position) / d_shape.sps) * d_shape.sps;
}

bool symbol_sampler::agrees_with(const symbol_sampler& other) const
{
    const double sps = d_shape.sps,
                 apart = std::remainder((other.d_position - d_position) / sps, 1);
    return std::abs(other.d_shape.sps / sps - 1) < 1e-3 && std::abs(apart) < 0.25 &&
           std::abs(other.d_shape.frequency - d_shape.frequency) * sps < 0.12;
}

void symbol_sampler::learn_from(const symbol_sampler& other)
{
    const float scale = std::norm(d_shape.gain / other.d_shape.gain);
    if (other.d_power * scale < d_power / 10) // what was left of the DC now matters
        d_shape.offset = other.d_shape.offset;
    d_line = other.d_line * scale, d_power = other.d_power * scale;
    d_scatter = other.d_scatter * scale * scale;
    d_shape.noise = other.d_shape.noise * scale;
    // The loop is too narrow to pull in a rate that was badly measured.
    if (std::norm(full_turn * (other.d_shape.sps / d_shape.sps - 1)) >
        25 * other.d_lateness.frequency_variance + 1e-7) {
        d_shape.sps = other.d_shape.sps;
        d_lateness = other.d_lateness;
        d_lateness.phase =
            full_turn * std::remainder((d_position - other.d_position) / d_shape.sps, 1);
    }
    if (std::abs(other.d_shape.frequency - d_shape.frequency) * d_shape.sps > 0.025)
        d_target_frequency = other.d_shape.frequency;
}

symbol_sampler::reading symbol_sampler::step(const sample_store& store, std::vector<cfloat>& out)
{
    // What is known of the lateness is taken out during this step.
    const double correction = std::clamp(d_lateness.phase, -0.1, 0.1);
    d_lateness.phase -= correction;
    const auto [line, power] =
        measure(store, d_shape.sps * (1 - correction / (full_turn * stride)));
    const float scale = 1 / (d_shape.gain * std::sqrt(static_cast<float>(d_shape.sps)));
    for (int i = 0; i < stride; ++i)
        out.push_back(d_symbols[i] * scale);

    const bool loud =
        power >
        std::max(d_power / 10, (d_power + 2 * std::min(d_shape.noise, d_power)) / 3 - d_power / 4);
    // The line's height scatters more than its phase, as it follows the data's own power.
    const float doubt =
        d_line * (0.4F * d_line - line.real()) / (d_scatter + 0.1F * d_line * d_line);
    auto& belief = d_lateness = d_lateness.after(stride, clock_wander);
    if (loud && power < 10 * d_power) {
        const double miss =
            std::clamp(line.imag() / d_line, -3.F, 3.F) - correction / 2 - belief.phase;
        const double spread = belief.phase_variance + d_scatter / (d_line * d_line);
        belief.phase += belief.phase_variance / spread * miss;
        d_shape.sps *= 1 - belief.covariance / spread * miss / full_turn;
        belief.frequency_variance -= belief.covariance * belief.covariance / spread;
        belief.covariance *= 1 - belief.phase_variance / spread;
        belief.phase_variance *= 1 - belief.phase_variance / spread;
        d_line = std::max(d_line + recent * (line.real() - d_line), 1e-3F * d_power);
        d_scatter += recent * (std::norm(line.imag()) - d_scatter);
        d_power += recent * (power - d_power);
    }
    const double most = slew * stride / d_shape.sps;
    d_shape.frequency += std::clamp(d_target_frequency - d_shape.frequency, -most, most);
    return { std::clamp(doubt, -4.F, 3.F), loud };
}

} // namespace gr::berd
