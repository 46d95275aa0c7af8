// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/occupancy.h"

#include "keying/series.h"
#include "sync/best_run.h"
#include "sync/power_spectrum.h"

#include <numeric>

namespace gr::berd::keying {
namespace {

/// A cell has so many bins at least.
constexpr int most_cells = 2048, least_bins = 8;

/// The floor is this quantile of so many equal bands.
constexpr double free_share = 0.15;
constexpr int floor_bands = 32;

/// Of the floor: what a band must rise by, which the noise of many cells does not.
constexpr float least_rise = 0.4F;

} // namespace

occupancy::occupancy(const channelizer& signal) : d_signal(signal)
{
    const channelizer smooth = signal.without_lines();
    const auto bins = smooth.spectrum();
    const int size = static_cast<int>(bins.size()), width = std::max(size / most_cells, least_bins);
    const int first = signal.is_real() ? 0 : -size / 2;
    d_lowest = first * signal.resolution(), d_cell_width = width * signal.resolution();
    d_cells = tabulate((size / 2 - first) / width, [&](int cell) {
        float sum = 0;
        for (int i = first + cell * width; i < first + (cell + 1) * width; ++i)
            sum += power_of(bins[i < 0 ? i + size : i]);
        return sum;
    });
    d_floor = floor_in(
        band::between(d_lowest, d_lowest + d_cell_width * static_cast<double>(d_cells.size())),
        free_share);
}

float occupancy::floor_in(band part, double share) const
{
    const double span = part.width / floor_bands;
    return quantile(tabulate(floor_bands,
                             [&](int i) {
                                 return level({ part.low() + (i + 0.5) * span, span });
                             }),
                    share);
}

float occupancy::level(band part) const
{
    const auto last = std::ssize(d_cells) - 1;
    const auto cell = [&](double frequency) {
        return std::clamp<std::ptrdiff_t>(
            static_cast<std::ptrdiff_t>((frequency - d_lowest) / d_cell_width), 0, last);
    };
    const auto begin = d_cells.begin() + cell(part.low()),
               end = d_cells.begin() + cell(part.high()) + 1;
    return std::reduce(begin, end) / static_cast<float>(end - begin);
}

float occupancy::snr_in(band part) const
{
    return std::max(level(part) / (d_floor + tiny::level) - 1, tiny::level);
}

/// Whose edges are at that share of its own mean rise over the floor.
std::optional<band> occupancy::band_above(float floor, float share) const
{
    constexpr int rounds = 4;
    const range all{ 0, static_cast<int>(d_cells.size()) };
    range run = all;
    for (int round = 0; round < rounds && run.size() > 0; ++round) {
        const float mean = std::reduce(&d_cells[run.begin], d_cells.data() + run.end) /
                           static_cast<float>(run.size());
        const float least = floor + std::max(least_rise * floor, share * (mean - floor));
        run = best_run(all, [&](int i) { return d_cells[i] - least; });
    }
    if (run.size() < 2)
        return std::nullopt;
    return band::between(d_lowest + run.begin * d_cell_width, d_lowest + run.end * d_cell_width);
}

std::vector<band> occupancy::bands() const
{
    constexpr float at_skirts = 0.12F, at_core = 0.55F;
    constexpr double skirts_over_core = 1.5; // for GMSK
    constexpr double median = 0.5, narrow = 0.4;
    const auto whole = band_above(d_floor, at_skirts);
    if (!whole)
        return {};
    std::vector found{ *whole };
    if (const auto above = band_above(floor_in(*whole, median), at_skirts);
        above && above->width < narrow * whole->width)
        found.push_back(*above);
    else if (const auto core = band_above(d_floor, at_core);
             core && core->width < narrow * whole->width)
        found.push_back({ core->centre, skirts_over_core * core->width });
    return found;
}

std::optional<double> occupancy::carrier_of(band side, float least_share) const
{
    // Bins on each side over which a carrier that drifts is spread. It must stand so far above
    // them.
    constexpr int spread = 3;
    constexpr float least_height = 8;

    const auto bins = d_signal.spectrum();
    const int size = static_cast<int>(bins.size());
    const series powers =
        tabulate(d_signal.is_real() ? size / 2 : size, [&](int i) { return power_of(bins[i]); });
    const int top = static_cast<int>(std::ranges::max_element(powers) - powers.begin());
    float line = 0;
    for (int i = top - spread; i <= top + spread; ++i)
        line += power_of(bins[(i + size) % size]);
    const double frequency = std::remainder(top, size) * d_signal.resolution();

    const auto power_in = [&](band part) {
        return (level(part) - d_floor) * part.width / d_cell_width;
    };
    const double width = (2 * spread + 1) * d_signal.resolution();
    const double beside = std::min(level({ frequency - 2 * 2 * width, 2 * width }),
                                   level({ frequency + 2 * 2 * width, 2 * width }));
    if (line > least_share * power_in(side) &&
        line > least_height * beside * width / d_cell_width &&
        2 * power_in({ 2 * frequency - side.centre, side.width }) > power_in(side))
        return frequency;
    return std::nullopt;
}

float kurtosis_in(const channelizer& signal, band part, stretch when)
{
    double count = 0, squares = tiny::level, fourths = 0;
    const baseband in = signal.select(part, 0);
    for (int i = 0; i < in.size(); ++i)
        if (const auto instant = std::llround(in.origin + i * in.step);
            instant >= when.begin && instant < when.end)
            ++count, squares += power_of(in.values[i]), fourths += power_of(power_of(in.values[i]));
    return static_cast<float>(fourths * count / squares / squares);
}

} // namespace gr::berd::keying
