// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/timing_fit.h"

#include "equalizer/tiny.h"
#include "sync/best_run.h"

#include <numbers>

namespace gr::berd {
namespace {

/// The finder's rate is good to so many turns of the line over all the steps, even for a burst that
/// fills half of them. So many slopes a turn leave at most 1/160 of a symbol at the ends.
constexpr int turns = 2, slopes = 40;

/// With fewer steps the slopes are those of so many, as half a turn a step would alias.
constexpr int fewest_steps = 4 * turns;

/// The run and the height are estimated from each other, so many times.
constexpr int rounds = 3;

/// Over the squared height. A few steps may agree by chance, so none is trusted beyond 0.1 radian.
constexpr float least_variance = 0.01F;

} // namespace

timing_fit fit_timing(std::span<const timing_line> steps)
{
    const int count = static_cast<int>(steps.size());
    double slope = 0;
    cfloat best = 0;
    for (int trial = -turns * slopes; trial <= turns * slopes; ++trial) {
        const double guess = 2 * std::numbers::pi * trial / slopes / std::max(count, fewest_steps);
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

    range run{ 0, count };
    const auto mean = [&](auto of) {
        float sum = 0;
        for (int i = run.begin; i < run.end; ++i)
            sum += of(i) / static_cast<float>(run.size());
        return sum;
    };
    const auto in_phase = [&](int i) { return aligned[i].real(); };
    for (int round = 0; round < rounds; ++round) {
        const float least = timing_line::absent_below * mean(in_phase);
        if (const range found = best_run({ 0, count }, [&](int i) { return in_phase(i) - least; });
            found.size() > 0)
            run = found;
    }
    const float height = std::max(mean(in_phase), tiny::level);
    const float variance = std::max(mean([&](int i) { return std::norm(aligned[i].imag()); }),
                                    least_variance * height * height);
    return { std::arg(best), slope, run, { height, variance, mean([&](int i) {
                                               return steps[i].power;
                                           }) } };
}

} // namespace gr::berd
