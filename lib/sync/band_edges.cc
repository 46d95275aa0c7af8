// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/band_edges.h"

#include "equalizer/tiny.h"
#include "sync/power_spectrum.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <vector>

namespace gr::berd {
namespace {

/// A cell is narrow enough that the smallest roll-off spans six, if that leaves it enough bins for
/// a coherence to mean something.
constexpr int cells_per_rate = 128, fewest_bins = 16;

/// The fit takes in this share of the symbol rate on each side of an edge, which covers the largest
/// roll-off.
constexpr double reach_in_rates = 0.4;

/// Those of the standards, and enough between and beyond them that any pulse is near one.
constexpr std::array rolloffs{ 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.42, 0.5, 0.7 };

/// Paths that are not whole symbols apart give the two edges different gains. These are the ratios
/// that are tried, and the nats that one costs for each squared neper: a prior of about 2 dB rms.
constexpr std::array tilts{ 1.F, 0.8F, 1.25F, 0.6F, 1.7F, 0.4F, 2.5F, 0.25F, 4.F };
constexpr float tilt_cost = 8;

/// Sums over a few bins at a frequency, and one symbol rate above it.
struct cell {
    float lower = tiny::raw, upper = tiny::raw;
    cfloat cross = 0;
};

/// The spectrum in cells, and where they lie.
struct cell_grid {
    std::vector<cell> cells;
    double rate;
    int bins;            ///< in a cell
    double width;        ///< of a cell, in cycles a sample
    int per_rate, reach; ///< in cells

    cell_grid(std::span<const cfloat> spectrum, std::span<const cfloat> shifted,
              double symbol_rate);

    /// The carrier of a signal whose lower edge is in the middle of this cell.
    double centre_of(double edge) const
    {
        return -nyquist + (edge + 0.5 - reach) * width + rate / 2;
    }
};

cell_grid::cell_grid(std::span<const cfloat> spectrum, std::span<const cfloat> shifted,
                     double symbol_rate)
    : rate(symbol_rate)
{
    const int size = static_cast<int>(spectrum.size());
    bins = std::max(static_cast<int>(rate * size / cells_per_rate), fewest_bins);
    width = static_cast<double>(bins) / size;
    per_rate = static_cast<int>(rate / width);
    reach = std::max(static_cast<int>(per_rate * reach_in_rates), 2);

    // The lower edge may lie anywhere that leaves room for the upper; the cells run on past that.
    cells.resize(static_cast<int>((1 - rate) / width) + 2 * reach + 1);
    for (int i = 0, bin = size + size / 2 - reach * bins; i < std::ssize(cells); ++i)
        for (const int end = bin + bins; bin < end; ++bin) {
            const cfloat lower = spectrum[bin & (size - 1)], upper = shifted[bin & (size - 1)];
            cells[i].lower += std::norm(lower);
            cells[i].upper += std::norm(upper);
            cells[i].cross += upper * std::conj(lower);
        }

    // What lies 35 dB below the strongest cell is leakage and images, however coherent.
    constexpr float dynamic_range = 3e-4F;
    float faint = 0;
    for (const auto& one : cells)
        faint = std::max({ faint, dynamic_range * one.lower, dynamic_range * one.upper });
    for (auto& one : cells)
        one.lower += faint, one.upper += faint;
}

/// The middle of the run of cells that is most coherent, and how far that is beyond chance.
std::pair<int, float> most_coherent(const cell_grid& grid, int from, int to)
{
    // A run's half-width, as a part of the symbol rate: for roll-offs from about 0.03 to 0.5.
    constexpr int rate_over_narrowest = 64, rate_over_widest = 4;
    const auto& cells = grid.cells;
    std::vector<std::complex<double>> sums(cells.size() + 1);
    for (std::size_t i = 0; i < cells.size(); ++i)
        sums[i + 1] = sums[i] + std::complex<double>(cells[i].cross / std::sqrt(cells[i].lower) /
                                                     std::sqrt(cells[i].upper));
    int best = 0, first = 0, end = 0;
    double most = 0;
    for (int half = std::max(grid.per_rate / rate_over_narrowest, 2);
         half <= std::max(grid.per_rate / rate_over_widest, 2); half += (half + 1) / 2)
        for (int middle = from; middle < to; ++middle) {
            const int left = std::max(middle - half, 0),
                      right = std::min<int>(middle + half + 1, cells.size());
            if (const double score = std::norm(sums[right] - sums[left]) / (2 * half + 1);
                score > most)
                most = score, best = middle, first = left, end = right;
        }
    // Two tones are coherent too, but only in one cell and what leaks from it. So much is left out.
    constexpr double cells_of_a_tone = 1.5;
    double largest = 0;
    for (int i = first; i < end; ++i)
        largest = std::max(largest, std::abs(sums[i + 1] - sums[i]));
    const double rest =
        std::max(std::abs(sums[end] - sums[first]) - cells_of_a_tone * largest, 0.0);
    return { best, static_cast<float>(rest * rest / std::max(end - first - 1, 1)) *
                       static_cast<float>(grid.bins) };
}

/// The edge near cell `middle`, and the roll-off, that leave the least power unexplained.
band_shape likeliest_shape(const cell_grid& grid, int middle)
{
    // Echoes move the most coherent cells off the edge: by up to this part of the symbol rate.
    constexpr int rate_over_slack = 6;
    // No real pulse is the model's to better than 25 dB, so no cell may claim to fit better.
    constexpr float model_error = 0.003F;
    const auto& cells = grid.cells;
    const int slack = std::max(grid.per_rate / rate_over_slack, 1), span = grid.reach + slack;
    std::vector<float> coherent(cells.size());
    for (std::size_t i = 0; i < cells.size(); ++i) // less what chance alone would give
        coherent[i] =
            std::sqrt(std::max(std::norm(cells[i].cross) -
                                   cells[i].lower * cells[i].upper / static_cast<float>(grid.bins),
                               0.F));

    // The weights run backwards, so that the loop over the edges is vectorised.
    std::vector<float> of_lower(2 * span + 1), of_upper(of_lower), of_cross(of_lower);
    std::vector<double> products(2 * slack + 1);
    band_shape best{};
    double least = std::numeric_limits<double>::infinity();
    for (const double rolloff : rolloffs)
        for (const float tilt : tilts) {
            for (int i = -span; i <= span; ++i) {
                const double angle =
                    std::numbers::pi / 2 *
                    std::clamp(0.5 + i * grid.width / (rolloff * grid.rate), 0.0, 1.0);
                const auto lower = static_cast<float>(std::sin(angle)) * tilt,
                           upper = static_cast<float>(std::cos(angle));
                const float energy = lower * lower + upper * upper;
                of_lower[span - i] = upper * upper / energy;
                of_upper[span - i] = lower * lower / energy;
                of_cross[span - i] = -2 * lower * upper / energy;
            }
            std::ranges::fill(products, 1);
            for (int i = middle - grid.reach; i <= middle + grid.reach; ++i) {
                const float lower = cells[i].lower, upper = cells[i].upper, cross = coherent[i];
                const std::size_t first = span - i + middle - slack;
                for (std::size_t k = 0; k < products.size(); ++k) {
                    const float rest = of_lower[first + k] * lower + of_upper[first + k] * upper +
                                       of_cross[first + k] * cross;
                    products[k] *= rest / (lower + upper) + model_error;
                }
            }
            for (int edge = middle - slack; edge <= middle + slack; ++edge) {
                const double cost = grid.bins * std::log(products[edge - middle + slack]) +
                                    tilt_cost * std::norm(std::log(tilt));
                if (cost < least)
                    least = cost, best = { grid.centre_of(edge), rolloff };
            }
        }
    return best;
}

} // namespace

edge_fit fit_band_edges(std::span<const cfloat> spectrum, std::span<const cfloat> shifted,
                        double rate, std::pair<double, double> centres, float duty)
{
    const cell_grid grid(spectrum, shifted, rate);
    const auto cell_of = [&](double centre) {
        return static_cast<int>((centre - grid.centre_of(0)) / grid.width);
    };
    const auto [middle, if_steady] = most_coherent(
        grid, std::max(grid.reach, cell_of(centres.first)),
        std::min(static_cast<int>(grid.cells.size()) - grid.reach, cell_of(centres.second) + 1));
    const float coherence = if_steady * duty;
    if (coherence < edge_fit::least_coherence)
        return { coherence, std::nullopt };
    return { coherence, likeliest_shape(grid, middle) };
}

} // namespace gr::berd
