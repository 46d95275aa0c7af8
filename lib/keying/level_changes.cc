// SPDX-License-Identifier: GPL-3.0-or-later
// The optimal partition (Jackson and others, 2005) of two features: the logarithms of the power of
// the samples, and of their differences.
#include "keying/level_changes.h"

#include "keying/series.h"
#include "sync/power_spectrum.h"

#include <numeric>

namespace gr::berd::keying {
namespace {

/// The features are taken over so many cells at most, of so many samples at least.
constexpr int most_cells = 128, shortest_cell = 64;

/// In nats, for each piece. A burst has two edges, and noise wins about 2 ln(cells) from them.
constexpr float piece_price = 12;

/// Of a feature. No less scatter is assumed, so that a change needs about half a decibel.
constexpr float least_scatter = 0.1F;

/// A cell 60 dB below the rest is silence.
constexpr float silence = 1e-6F;

/// The sums up to each cell, in units of the feature's scatter from cell to cell.
std::vector<double> standard_sums(series powers)
{
    // The upper quartile of the size of a difference, over one value's standard deviation.
    constexpr double quartile = 0.75;
    constexpr float quartile_over_scatter = 1.63F;
    const float floor = silence * std::ranges::max(powers) + tiny::level;
    for (float& power : powers)
        power = std::log(power + floor);
    const series steps =
        tabulate(powers.size() - 1, [&](int i) { return std::abs(powers[i + 1] - powers[i]); });
    const float scatter =
        std::max(quantile(steps, quartile) / quartile_over_scatter, least_scatter);
    std::vector<double> sums{ 0 };
    for (const float power : powers)
        sums.push_back(sums.back() + power / scatter);
    return sums;
}

} // namespace

std::vector<stretch> steady_pieces(const baseband& samples)
{
    const int cells = std::min(samples.size() / shortest_cell, most_cells);
    const auto instant = [&](int cell) {
        return std::llround(samples.origin + samples.duration() * cell / std::max(cells, 1));
    };
    if (cells < 2)
        return { { instant(0), instant(1) } };

    series levels(cells), slopes(cells);
    const int length = samples.size() / cells;
    for (int cell = 0; cell < cells; ++cell) {
        const cfloat* values = &samples.values[std::int64_t{ samples.size() } * cell / cells];
        for (int i = 1; i < length; ++i)
            levels[cell] += power_of(values[i]),
                slopes[cell] += power_of(values[i] - values[i - 1]);
    }
    const auto level = standard_sums(levels), slope = standard_sums(slopes);

    // The two features are far from independent, so they count as one.
    std::vector<double> best(cells + 1);
    std::vector<int> last_begin(cells + 1);
    for (int end = 1; end <= cells; ++end) {
        best[end] = -std::numeric_limits<double>::infinity();
        for (int begin = 0; begin < end; ++begin) {
            const double squares =
                std::norm(level[end] - level[begin]) + std::norm(slope[end] - slope[begin]);
            if (const double score = best[begin] + squares / 2 / 2 / (end - begin) - piece_price;
                score > best[end])
                best[end] = score, last_begin[end] = begin;
        }
    }
    std::vector<stretch> pieces;
    for (int end = cells; end > 0; end = last_begin[end])
        pieces.push_back({ instant(last_begin[end]), instant(end) });
    std::ranges::reverse(pieces);
    return pieces;
}

} // namespace gr::berd::keying
