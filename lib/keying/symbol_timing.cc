// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/symbol_timing.h"

#include "sync/best_run.h"

#include <numeric>

namespace gr::berd::keying {
namespace {

/// The band that holds the line, in symbol rates.
constexpr double lowest_edge = 0.27, highest_edge = 0.73;

/// One band serves rates up to so many times its lowest.
constexpr double rates_in_band = 1.5;

/// In nats over the highest bin of noise. A demodulator judges each line, so a false one costs only
/// time.
constexpr float over_chance = 4;

/// Symbols in a step of the timing, and the phases that it may have in each.
constexpr int step_symbols = 32, phases = 32;

/// In nats: for a move to the next phase, and for a jump to any.
constexpr float drift_price = 1.5F, jump_price = 12;

/// The inverse of a step's variance in noise. Its band holds about half a value for each symbol.
constexpr float step_precision = step_symbols / 2.F;

/// The squares of a band's samples, each over the power around it. Loud hiss and impulses then
/// count no more than a quiet signal does.
std::vector<cfloat> levelled_squares(const baseband& edge)
{
    constexpr float memory = 16; // samples
    const series powers = tabulate(edge.size(), [&](int i) { return power_of(edge.values[i]); });
    const series around = smoothed(powers, {}, memory);
    return tabulate(edge.size(), [&](int i) {
        return edge.values[i] * edge.values[i] * (2 / (powers[i] + around[i] + tiny::level));
    });
}

/// The strongest line of a spectrum among some bins, which may lie outside it by up to its size.
envelope_line strongest_line(std::span<const cfloat> spectrum, range bins)
{
    // The noise slopes, so it is measured over this part of the bins, with a least number.
    constexpr int groups = 6, least_group = 48, margin = 8;
    // A line does not raise the mean of the bins' sizes much. It is this share of their power's
    // root.
    constexpr float mean_size = 0.886F;

    const auto size = std::ssize(spectrum);
    const int width = std::max(bins.size() / groups + 1, least_group);
    envelope_line best;
    std::vector<cfloat> near(width + 2 * margin);
    for (int begin = bins.begin; begin < bins.end; begin += width) {
        float sizes = tiny::level;
        for (int i = 0; i < std::ssize(near); ++i)
            sizes += size_of(near[i] = spectrum[(begin - margin + i + 2 * size) % size]);
        const float noise = power_of(sizes / static_cast<float>(near.size()) / mean_size);
        int top = -1;
        for (int i = margin; i < margin + std::min(width, bins.end - begin); ++i)
            if (const float height =
                    std::max(power_of(near[i]), power_of(near[i] - near[i + 1]) / 2);
                height > best.strength * noise)
                best.strength = height / noise, top = i;
        if (top >= 0)
            best.rate = begin - margin + place_of_line(near, top);
    }
    return best;
}

/// In cycles a step, up to `most`: the frequency of the likeliest line in some steps.
double slope_of(const std::vector<cfloat>& steps, double most)
{
    constexpr int trials_per_cycle = 8; // over all the steps
    // In nats, against the most. Without this prior, noise outshines a weak line now and then.
    constexpr double edge_price = 8;
    const double spacing = 1.0 / trials_per_cycle / static_cast<double>(steps.size());
    const int trials = static_cast<int>(most / spacing);
    double best = 0, highest = -edge_price;
    for (int trial = -trials; trial <= trials; ++trial) {
        const cfloat factor = turned(trial * spacing);
        cfloat sum = 0;
        for (const cfloat step : steps)
            sum = sum * factor + step;
        if (const double score = power_of(sum) * step_precision / static_cast<float>(steps.size()) -
                                 edge_price * std::abs(trial) / (trials + 1);
            score > highest)
            highest = score, best = trial * spacing;
    }
    return best;
}

/// The line's phase in each step, in cycles and unwrapped, by Viterbi's algorithm.
std::vector<double> likeliest_phases(const std::vector<cfloat>& steps, float weight)
{
    const auto turns =
        tabulate(phases, [](int i) { return turned(-static_cast<double>(i) / phases); });
    std::vector<std::array<std::uint8_t, phases>> came_from(steps.size());
    std::array<float, phases> scores{}, next;
    const auto leader = [&] {
        return static_cast<int>(std::ranges::max_element(scores) - scores.begin());
    };
    for (std::size_t k = 0; k < steps.size(); ++k, scores = next)
        for (int phase = 0, best = leader(); phase < phases; ++phase) {
            int from = phase;
            float score = scores[phase];
            for (const auto& [other, price] : { std::pair{ (phase + 1) % phases, drift_price },
                                                { (phase + phases - 1) % phases, drift_price },
                                                { best, jump_price } })
                if (scores[other] - price > score)
                    score = scores[other] - price, from = other;
            came_from[k][phase] = static_cast<std::uint8_t>(from);
            next[phase] = score - scores[best] + weight * (steps[k] * turns[phase]).real();
        }

    std::vector<double> path(steps.size());
    int phase = leader();
    double cycles = static_cast<double>(phase) / phases;
    for (auto k = std::ssize(steps) - 1; k >= 0; phase = came_from[k--][phase])
        path[k] = cycles += std::remainder(static_cast<double>(phase) / phases - cycles, 1);
    return path;
}

} // namespace

std::vector<envelope_line> rate_lines(const channelizer& signal, double lowest, double highest)
{
    // The rate at which none of a band's square folds onto the rates that are sought in it.
    constexpr double least_rate = 1.25;

    // A preamble's comb would make a line for each pair of its teeth.
    const channelizer data = signal.without_lines();
    const auto threshold =
        static_cast<float>(std::log(std::max(highest * signal.duration(), 2.0))) + over_chance;
    std::vector<envelope_line> lines;
    for (double top = highest; top > lowest; top /= rates_in_band) {
        const double bottom = top / rates_in_band;
        const baseband edge = data.select(band::between(lowest_edge * bottom, highest_edge * top),
                                          least_rate * bottom);
        fft& square = signal.transforms().get(fast_size(edge.size()));
        square.clear();
        std::ranges::copy(levelled_squares(edge), square.values().begin());
        square.run();
        const double bin = 1 / (edge.step * square.size());
        const auto index = [&](double rate) {
            return static_cast<int>(std::floor((rate - 2 * edge.frequency) / bin));
        };
        if (const auto [place, strength] =
                strongest_line(square.values(), { index(std::max(bottom, lowest)), index(top) });
            strength > threshold)
            lines.push_back({ 2 * edge.frequency + place * bin, strength });
    }
    std::ranges::stable_sort(lines, std::greater(), &envelope_line::strength);
    return lines;
}

symbol_timing time_symbols(const channelizer& signal, double rate, double doubt)
{
    // Of a step's line. Noise alone gives that a power of 1 / step_precision.
    constexpr float least_height = 0.2F, most_height = 0.5F;
    // Steps over which the support is averaged, at the most height.
    constexpr float support_memory = 0.5F;
    // A move of the phase by this much of a symbol is a jump, and is not smoothed.
    constexpr double jump = 0.1;

    const baseband edge =
        signal.select(band::between(lowest_edge * rate, highest_edge * rate), rate);
    const auto squares = levelled_squares(edge);
    const double per_sample = rate * edge.step / step_symbols; // steps
    std::vector<cfloat> steps(static_cast<std::size_t>(edge.size() * per_sample) + 1);
    std::complex<double> mixer = per_sample;
    const auto turn = std::polar(1.0, full_turn * (2 * edge.frequency - rate) * edge.step);
    for (int i = 0; i < edge.size(); ++i, mixer *= turn)
        steps[static_cast<std::size_t>(i * per_sample)] += squares[i] * cfloat(mixer);

    const int count = static_cast<int>(steps.size());
    const double slope = slope_of(steps, doubt * step_symbols);
    for (int k = 0; k < count; ++k)
        steps[k] *= turned(-slope * (k + 0.5));
    const cfloat agreement =
        mean_of(series(count - 1, 1), [&](int k) { return steps[k + 1] * std::conj(steps[k]); });
    const float rough =
        std::clamp(std::sqrt(std::max(agreement.real(), 0.F)), least_height / 2, most_height);
    const auto path = likeliest_phases(steps, 2 * rough * step_precision);

    const series aligned =
        tabulate(count, [&](int k) { return (steps[k] * turned(-path[k])).real(); });
    const range run = best_run({ 0, count }, [&](int k) { return aligned[k] - rough / 2; });
    const float sum = std::accumulate(&aligned[run.begin], aligned.data() + run.end, 0.F);
    const float height =
        std::clamp(sum / static_cast<float>(run.size() + 1), least_height, most_height);
    const series around = smoothed(aligned, {}, support_memory * power_of(most_height / height));

    symbol_timing out;
    out.rate = rate * (1 + slope / step_symbols);
    out.strength = step_precision * sum * sum / static_cast<float>(run.size() + 1);
    // A symbol is centred where the line's phase is whole.
    for (double place = -path[0] - std::floor(-path[0]), last = path[0];; ++place) {
        const double step = place * rate / out.rate / step_symbols;
        const int own = std::min(static_cast<int>(step), count - 1);
        const int other = std::clamp(step - own < 0.5 ? own - 1 : own + 1, 0, count - 1);
        const double move = path[other] - path[own];
        const double phase =
            path[own] + (std::abs(move) < jump ? move * std::abs(step - own - 0.5) : 0);
        place -= phase - std::exchange(last, phase);
        if (place / out.rate >= edge.duration())
            return out;
        out.instants.push_back(edge.origin + place / out.rate);
        out.support.push_back(std::clamp(2 * around[own] / height - 0.5F, 0.F, 1.F));
    }
}

float symbol_timing::keep_best(int symbols)
{
    if (size() <= symbols)
        return 1;
    const float all = std::reduce(support.begin(), support.end(), 1.F);
    int best = 0;
    float lead = 0, most = 0;
    for (int first = 1; first + symbols <= size(); ++first)
        if ((lead += support[first + symbols - 1] - support[first - 1]) > most)
            most = lead, best = first;
    instants = { instants.begin() + best, instants.begin() + best + symbols };
    support = { support.begin() + best, support.begin() + best + symbols };
    return std::reduce(support.begin(), support.end(), 1.F) / all;
}

} // namespace gr::berd::keying
