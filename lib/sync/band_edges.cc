// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/band_edges.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>
#include <vector>

namespace gr::berd {
namespace {

/// Sums over a few bins at a frequency, and one symbol rate above it.
struct cell {
    float lower = 1e-30F, upper = 1e-30F;
    cfloat cross = 0;
};

/// The middle of the run of cells that is most coherent, and how far that is beyond chance.
std::pair<int, float> most_coherent(const std::vector<cell>& cells, int per_rate, int from, int to)
{
    std::vector<std::complex<double>> sums(cells.size() + 1);
    for (std::size_t i = 0; i < cells.size(); ++i)
        sums[i + 1] = sums[i] + std::complex<double>(cells[i].cross / std::sqrt(cells[i].lower) /
                                                     std::sqrt(cells[i].upper));
    std::pair best{ 0, 0.F };
    for (int half = std::max(per_rate / 64, 1); half <= per_rate / 4; half += (half + 1) / 2)
        for (int middle = from; middle < to; ++middle) {
            const auto sum = sums[std::min<int>(middle + half + 1, cells.size())] -
                             sums[std::max(middle - half, 0)];
            if (const auto score = static_cast<float>(std::norm(sum) / (2 * half + 1));
                score > best.second)
                best = { middle, score };
        }
    return best;
}

} // namespace

std::optional<band_shape> fit_band_edges(std::span<const cfloat> spectrum,
                                         std::span<const cfloat> shifted, double rate,
                                         std::optional<double> near)
{
    const int size = static_cast<int>(spectrum.size());
    const int bins = std::max(static_cast<int>(rate * size / 128), 16);
    const double width = static_cast<double>(bins) / size;
    const int per_rate = static_cast<int>(rate / width), reach = std::max(per_rate * 4 / 10, 2);

    // The lower edge may lie anywhere that leaves room for the upper; the cells run on past that.
    std::vector<cell> cells(static_cast<int>((1 - rate) / width) + 2 * reach + 1);
    for (int i = 0, bin = size + size / 2 - reach * bins; i < std::ssize(cells); ++i)
        for (const int end = bin + bins; bin < end; ++bin) {
            const cfloat lower = spectrum[bin & (size - 1)], upper = shifted[bin & (size - 1)];
            cells[i].lower += std::norm(lower);
            cells[i].upper += std::norm(upper);
            cells[i].cross += upper * std::conj(lower);
        }
    const auto centre_of = [&](double edge) {
        return -0.5 + (edge + 0.5 - reach) * width + rate / 2;
    };
    int from = reach, to = static_cast<int>(cells.size()) - reach;
    if (near) {
        const auto expected = static_cast<int>((*near - centre_of(0)) / width);
        from = std::max(from, expected - per_rate / 2),
        to = std::min(to, expected + per_rate / 2 + 1);
    }
    const auto [middle, score] = most_coherent(cells, per_rate, from, to);
    if (score * static_cast<float>(bins) < 22)
        return std::nullopt;

    // Paths that are not whole symbols apart give the two edges different gains.
    constexpr std::array tilts{ 1.F, 0.8F, 1.25F, 0.6F, 1.7F, 0.4F, 2.5F, 0.25F, 4.F };
    constexpr std::array rolloffs{ 0.05, 0.075, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.42, 0.5, 0.7 };
    const int slack = std::max(per_rate / 6, 1), span = reach + slack;
    std::vector<float> coherent(cells.size());
    for (std::size_t i = 0; i < cells.size(); ++i) // less what chance alone would give
        coherent[i] = std::sqrt(std::max(
            std::norm(cells[i].cross) - cells[i].lower * cells[i].upper / static_cast<float>(bins),
            0.F));

    band_shape best{};
    double least = 1e300;
    std::vector<std::array<float, 3>> weights(2 * span + 1);
    for (const double rolloff : rolloffs)
        for (const float tilt : tilts) {
            for (int i = -span; i <= span; ++i) {
                const double angle =
                    std::numbers::pi / 2 * std::clamp(0.5 + i * width / (rolloff * rate), 0.0, 1.0);
                const auto lower = static_cast<float>(std::sin(angle)) * tilt,
                           upper = static_cast<float>(std::cos(angle));
                const float energy = lower * lower + upper * upper;
                weights[i + span] = { upper * upper / energy, lower * lower / energy,
                                      -2 * lower * upper / energy };
            }
            for (int edge = middle - slack; edge <= middle + slack; ++edge) {
                double product = 1;
                for (int i = middle - reach; i <= middle + reach; ++i) {
                    const auto& [of_lower, of_upper, of_cross] = weights[i - edge + span];
                    const float rest = of_lower * cells[i].lower + of_upper * cells[i].upper +
                                       of_cross * coherent[i];
                    product *= rest / (cells[i].lower + cells[i].upper) + 0.003F;
                }
                const double cost = bins * std::log(product) + 8 * std::norm(std::log(tilt));
                if (cost < least)
                    least = cost, best = { centre_of(edge), rolloff };
            }
        }
    return best;
}

} // namespace gr::berd
