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
    int best = 0, first = 0, end = 0;
    double most = 0;
    for (int half = std::max(per_rate / 64, 2); half <= std::max(per_rate / 4, 2);
         half += (half + 1) / 2)
        for (int middle = from; middle < to; ++middle) {
            const int left = std::max(middle - half, 0),
                      right = std::min<int>(middle + half + 1, cells.size());
            if (const double score = std::norm(sums[right] - sums[left]) / (2 * half + 1);
                score > most)
                most = score, best = middle, first = left, end = right;
        }
    // Two tones are coherent too, but only in one cell.
    double largest = 0;
    for (int i = first; i < end; ++i)
        largest = std::max(largest, std::abs(sums[i + 1] - sums[i]));
    const double rest = std::max(std::abs(sums[end] - sums[first]) - 1.5 * largest, 0.0);
    return { best, static_cast<float>(rest * rest / std::max(end - first - 1, 1)) };
}

} // namespace

std::optional<band_shape> fit_band_edges(std::span<const cfloat> spectrum,
                                         std::span<const cfloat> shifted, double rate,
                                         std::pair<double, double> centres, float duty)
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
    const int from = std::max(reach, static_cast<int>((centres.first - centre_of(0)) / width));
    const int to = std::min(static_cast<int>(cells.size()) - reach,
                            static_cast<int>((centres.second - centre_of(0)) / width) + 1);

    // What lies far below the strongest cell is leakage and images, however coherent.
    float faint = 0;
    for (const auto& one : cells)
        faint = std::max({ faint, 3e-4F * one.lower, 3e-4F * one.upper });
    for (auto& one : cells)
        one.lower += faint, one.upper += faint;
    const auto [middle, score] = most_coherent(cells, per_rate, from, to);
    if (score * static_cast<float>(bins) * duty < 17)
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
