// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/power_spectrum.h"

#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>

namespace gr::berd {
namespace {

void halve(std::vector<float>& bands)
{
    for (std::size_t i = 0; i < bands.size() / 2; ++i)
        bands[i] = (bands[2 * i] + bands[2 * i + 1]) / 2;
    bands.resize(bands.size() / 2);
}

/// A receiver's filter may leave stopbands far below the noise, and those do not count.
float noise_floor(std::vector<float> bands)
{
    while (bands.size() > 64)
        halve(bands);
    const float lowest = quantile(bands, 0.1), peak = *std::max_element(bands.begin(), bands.end());
    std::erase_if(bands, [peak](float band) { return band < 1e-3F * peak; });
    return std::max(lowest, std::min(quantile(bands, 0.1), peak / 30));
}

/// Whether powers that should all be 1, each the mean of `averaged` exponentials, stray by more
/// than chance and `slack`. Halving the resolution in turn matches every bandwidth.
bool strays(std::vector<float> bands, float averaged, float slack)
{
    for (; bands.size() >= 4; averaged *= 2) {
        const float most = 5.2F / std::sqrt(averaged) + 6 / averaged + slack;
        const auto is_near = [most](float band) { return std::abs(band - 1) <= most; };
        if (!std::all_of(bands.begin(), bands.end(), is_near))
            return true;
        halve(bands);
    }
    return false;
}

} // namespace

float quantile(std::vector<float> values, double share)
{
    const auto at =
        values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size()));
    std::nth_element(values.begin(), at, values.end());
    return *at;
}

void power_spectrum::measure(const samples& values, float gain, fft_cache& transforms)
{
    const int count = values.size();
    const int size =
        std::clamp(static_cast<int>(std::bit_floor(static_cast<unsigned>(count))) / 64, 32, 4096);
    if (std::ssize(d_taper) != size) {
        d_taper.resize(size);
        for (int i = 0; i < size; ++i)
            d_taper[i] = std::sin(std::numbers::pi_v<float> * (static_cast<float>(i) + 0.5F) /
                                  static_cast<float>(size));
    }
    const int segments = count / size;
    const float scale = 2 / static_cast<float>(size * segments);
    auto& segment = transforms.get(size);
    auto* pairs = reinterpret_cast<float*>(segment.values().data());
    d_cells.assign(size, 1e-12F);
    for (int s = 0; s < segments; ++s) {
        const auto [re, im] = values.at(s * size);
        for (int i = 0; i < size; ++i)
            pairs[2 * i] = re[i] * d_taper[i], pairs[2 * i + 1] = im[i] * d_taper[i];
        segment.run();
        for (int i = 0; i < size; ++i)
            d_cells[i] +=
                scale * (pairs[2 * i] * pairs[2 * i] + pairs[2 * i + 1] * pairs[2 * i + 1]);
    }
    d_cumulative.assign(size + 1, 0);
    std::inclusive_scan(d_cells.begin(), d_cells.end(), d_cumulative.begin() + 1, std::plus(), 0.0);
    d_segments = static_cast<float>(segments);
    d_floor = noise_floor(d_cells);
    d_gain = gain;
}

float power_spectrum::peak() const { return *std::max_element(d_cells.begin(), d_cells.end()); }

bool power_spectrum::is_flat() const
{
    auto shares = d_cells;
    const auto mean = static_cast<float>(level(0, 1));
    for (float& share : shares)
        share /= mean;
    return !strays(std::move(shares), d_segments, 0);
}

bool power_spectrum::resembles(const power_spectrum& earlier) const
{
    if (d_cells.size() != earlier.d_cells.size())
        return false;
    // Neither what lies far below the noise nor a slow change of gain is news.
    const float scale = std::norm(d_gain / earlier.d_gain), faint = d_floor / 10;
    auto ratios = d_cells;
    for (std::size_t i = 0; i < ratios.size(); ++i)
        ratios[i] = (ratios[i] + faint) / (scale * earlier.d_cells[i] + faint);
    return !strays(std::move(ratios), d_segments / 3, 0.05F);
}

double power_spectrum::level(double centre, double rate, double from, double to) const
{
    const auto size = std::ssize(d_cells);
    const auto index = [&](double offset) { // two turns on, to be positive
        return std::lround((centre + offset * rate + 2) * static_cast<double>(size));
    };
    const auto sum_before = [&](long cell) {
        const auto [turns, rest] = std::ldiv(cell, size);
        return static_cast<double>(turns) * d_cumulative.back() + d_cumulative[rest];
    };
    const auto first = index(from), end = std::max(index(to), first + 1);
    return (sum_before(end) - sum_before(first)) / static_cast<double>(end - first);
}

bool power_spectrum::stands_out(double centre, double rate) const
{
    const double inside = level(centre, rate), all = level(0, 1);
    const double below = level(centre, rate, -0.9, -0.65), above = level(centre, rate, 0.65, 0.9);
    return inside > 1.02 * std::min(below, above) && inside > 0.8 * std::max(below, above) &&
           (inside - d_floor) * rate > 0.05 * (all - d_floor);
}

std::vector<float> power_spectrum::smoothed() const
{
    const std::size_t size = d_cells.size();
    std::vector<float> out(size);
    for (std::size_t i = 0; i < size; ++i)
        out[i] = (d_cells[(i + size - 1) % size] + 2 * d_cells[i] + d_cells[(i + 1) % size]) / 4;
    return out;
}

power_spectrum::filter power_spectrum::filter_by_snr() const
{
    const float noise = std::max(d_floor, 0.1F * quantile(d_cells, 0.99));
    auto weights = smoothed();
    for (float& power : weights)
        power = std::sqrt(std::max(power - 1.3F * d_floor, 0.F) + 0.1F * d_floor) / (power + noise);
    return { weights };
}

power_spectrum::filter power_spectrum::filter_at_edges(bool positive_only) const
{
    const auto powers = smoothed();
    const int size = static_cast<int>(powers.size());
    const auto cell = [size](int i) { return (i + size + size / 2) % size; }; // from -1/2 up
    const float least = std::max(1.4F * d_floor, 0.003F * quantile(powers, 0.99));
    int first = 0, end = 0;
    for (int i = positive_only ? size / 2 : 0, begin = i, lead = 0, most = 0; i < size; ++i) {
        if (lead <= 0)
            lead = 0, begin = i;
        if ((lead += powers[cell(i)] > least ? 1 : -1) > most)
            most = lead, first = begin, end = i + 1;
    }
    std::vector<float> weights(size);
    const int reach = (end - first) / 10 + 1;
    for (const int edge : { first, end })
        for (int i = edge - reach; i < edge + reach; ++i)
            weights[cell(i)] = 1 / std::sqrt(powers[cell(i)] + least / 4);
    const double width = static_cast<double>(end - first) / size;
    return { weights, 0.88 * width, 1.12 * width };
}

} // namespace gr::berd
