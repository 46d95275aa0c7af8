// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/power_spectrum.h"

#include "equalizer/tiny.h"
#include "sync/best_run.h"

#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

namespace gr::berd {
namespace {

/// The resolution is as fine as leaves this many segments to average, so that a cell is known to an
/// eighth, within limits on the number of cells.
constexpr int wanted_segments = 64, fewest_cells = 32, most_cells = 4096;

/// The quantile that stands for a signal's highest level: a tone's few cells do not reach it.
constexpr double top_quantile = 0.99;

void halve(std::vector<float>& bands)
{
    for (std::size_t i = 0; i < bands.size() / 2; ++i)
        bands[i] = (bands[2 * i] + bands[2 * i + 1]) / 2;
    bands.resize(bands.size() / 2);
}

float noise_floor(std::vector<float> bands)
{
    // Few bands, so that chance lowers none by much, of which a signal must leave a tenth free.
    constexpr std::size_t most_bands = 64;
    constexpr double free_share = 0.1;
    // A receiver's filter may leave stopbands far below the noise. So bands 30 dB under the peak do
    // not count, though the floor is not raised on that account to within 15 dB of the peak.
    constexpr float stopband = 1e-3F, least_peak_over_floor = 30;
    while (bands.size() > most_bands)
        halve(bands);
    const float lowest = quantile(bands, free_share),
                peak = *std::max_element(bands.begin(), bands.end());
    std::erase_if(bands, [peak](float band) { return band < stopband * peak; });
    return std::max(lowest, std::min(quantile(bands, free_share), peak / least_peak_over_floor));
}

/// How far powers that should all be 1, each the mean of `averaged` exponentials, stray, over what
/// chance and `slack` allow. Halving the resolution in turn matches every bandwidth.
float departure(std::vector<float> bands, float averaged, float slack)
{
    // Standard deviations, and a term for the gamma distribution's longer upper tail. A mean of 64
    // passes them about once in 2e6 times, and a false alarm costs only a search.
    constexpr float deviations = 5.2F, skew = 6;
    constexpr std::size_t fewest_bands = 4;
    float worst = 0;
    for (; bands.size() >= fewest_bands; averaged *= 2) {
        const float allowed = deviations / std::sqrt(averaged) + skew / averaged + slack;
        const auto [lowest, highest] = std::minmax_element(bands.begin(), bands.end());
        worst = std::max(worst, std::max(1 - *lowest, *highest - 1) / allowed);
        halve(bands);
    }
    return worst;
}

} // namespace

float quantile(std::vector<float> values, double share)
{
    const auto at =
        values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size()));
    std::nth_element(values.begin(), at, values.end());
    return *at;
}

power_spectrum::power_spectrum(const samples& values, float gain, fft_cache& transforms)
    : d_gain(gain)
{
    const int count = values.size();
    const int size =
        std::clamp(static_cast<int>(std::bit_floor(static_cast<unsigned>(count))) / wanted_segments,
                   fewest_cells, most_cells);
    std::vector<float> taper(size);
    for (int i = 0; i < size; ++i)
        taper[i] = std::sin(std::numbers::pi_v<float> * (static_cast<float>(i) + 0.5F) /
                            static_cast<float>(size));
    const int segments = count / size;
    const float scale = 2 / static_cast<float>(size * segments);
    auto& segment = transforms.get(size);
    auto* pairs = reinterpret_cast<float*>(segment.values().data());
    d_cells.assign(size, tiny::level);
    for (int s = 0; s < segments; ++s) {
        const auto [re, im] = values.at(s * size);
        for (int i = 0; i < size; ++i)
            pairs[2 * i] = re[i] * taper[i], pairs[2 * i + 1] = im[i] * taper[i];
        segment.run();
        for (int i = 0; i < size; ++i)
            d_cells[i] +=
                scale * (pairs[2 * i] * pairs[2 * i] + pairs[2 * i + 1] * pairs[2 * i + 1]);
    }
    d_cumulative.assign(size + 1, 0);
    std::inclusive_scan(d_cells.begin(), d_cells.end(), d_cumulative.begin() + 1, std::plus(), 0.0);
    d_segments = static_cast<float>(segments);
    d_floor = noise_floor(d_cells);

    auto shares = d_cells;
    const auto mean = static_cast<float>(level(0, 1));
    for (float& share : shares)
        share /= mean;
    d_unevenness = departure(std::move(shares), d_segments, 0);
}

double power_spectrum::occupancy() const
{
    const float top = quantile(d_cells, top_quantile);
    double sum = 0, squares = tiny::power;
    for (const float cell : d_cells) {
        const double above = std::max(std::min(cell, top) - d_floor, 0.F);
        sum += above, squares += above * above;
    }
    return sum * sum / squares / static_cast<double>(d_cells.size());
}

bool power_spectrum::resembles(const power_spectrum& earlier) const
{
    // Neither what lies 10 dB below the noise nor a change of gain by 5% is news.
    constexpr float floor_over_faint = 10, slack = 0.05F;
    // The ratio of two estimates has twice the variance of one, and a longer tail.
    constexpr float variance_of_ratio = 3;
    if (d_cells.size() != earlier.d_cells.size())
        return false;
    const float scale = std::norm(d_gain / earlier.d_gain), faint = d_floor / floor_over_faint;
    auto ratios = d_cells;
    for (std::size_t i = 0; i < ratios.size(); ++i)
        ratios[i] = (ratios[i] + faint) / (scale * earlier.d_cells[i] + faint);
    return departure(std::move(ratios), d_segments / variance_of_ratio, slack) <= 1;
}

double power_spectrum::level(double centre, double rate) const
{
    constexpr double edge = 0.5; // in symbol rates from the centre
    return level(centre, rate, -edge, edge);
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

double power_spectrum::band_centre(double guess, double rate) const
{
    constexpr int steps = 32; // on each side, over a quarter of the band
    double best = guess;
    for (int step = -steps; step <= steps; ++step)
        if (const double centre = guess + rate * step / steps / 2 / 2;
            level(centre, rate) > level(best, rate))
            best = centre;
    return best;
}

band_contrast power_spectrum::contrast(double centre, double rate) const
{
    // The neighbours, in symbol rates from the centre. They begin where a roll-off of 0.3 ends.
    // A band that nearly fills the spectrum has only the gap between its own edges.
    constexpr double edge = 0.5, usual_near = 0.65, usual_far = 0.9;
    const double far = std::min(usual_far, nyquist / rate),
                 near = std::min(usual_near, (edge + far) / 2);
    const double inside = level(centre, rate), all = level(0, 1);
    const double below = level(centre, rate, -far, -near), above = level(centre, rate, near, far);
    return { near < usual_near ? band_contrast::least_rise_over_gap : band_contrast::least_rise,
             inside / std::min(below, above), inside / std::max(below, above),
             (inside - d_floor) * rate / std::max<double>(all - d_floor, tiny::power) };
}

std::vector<float> power_spectrum::smoothed() const
{
    const std::size_t size = d_cells.size();
    std::vector<float> out(size);
    for (std::size_t i = 0; i < size; ++i)
        out[i] = (d_cells[(i + size - 1) % size] + 2 * d_cells[i] + d_cells[(i + 1) % size]) / 4;
    return out;
}

band_filter power_spectrum::filter_by_snr() const
{
    // In units of the floor. A smoothed cell of noise scatters by about a tenth, so only what is
    // three such steps up counts as signal; yet any cell may hide a tenth.
    constexpr float surely_signal = 1.3F, hidden_signal = 0.1F;
    // A strong signal's data are noise to its own line: this share of its level.
    constexpr float self_noise = 0.1F;
    const float noise = std::max(d_floor, self_noise * quantile(d_cells, top_quantile));
    auto weights = smoothed();
    for (float& power : weights)
        power =
            std::sqrt(std::max(power - surely_signal * d_floor, 0.F) + hidden_signal * d_floor) /
            (power + noise);
    return { "weighted by SNR", weights };
}

std::optional<band_filter> power_spectrum::filter_narrow_band(bool positive_only) const
{
    // In units of the floor: four times a cell's scatter.
    constexpr float over_floor = 1.5F;
    constexpr int narrow = 32; // it fills less than one part in so many
    // Its rate, as shares of its width, which takes in the skirts of the spectrum's own window.
    constexpr double lowest_rate = 0.2, highest_rate = band_filter::rate_over_width;

    const int size = static_cast<int>(d_cells.size());
    const auto cell = [size](int i) { return (i + size + size / 2) % size; }; // from -1/2 up
    const range band = best_run({ positive_only ? size / 2 : 0, size },
                                [&](int i) { return d_cells[cell(i)] - over_floor * d_floor; });
    if (band.size() < 2 || band.size() * narrow > size)
        return std::nullopt;
    std::vector<float> weights(size);
    for (int i = band.begin; i < band.end; ++i)
        weights[cell(i)] = 1 / std::sqrt(d_cells[cell(i)]);
    const double width = static_cast<double>(band.size()) / size;
    return band_filter{ "one narrow band", weights, lowest_rate * width, highest_rate * width };
}

std::vector<std::pair<band_filter, double>> power_spectrum::filters_near(double frequency,
                                                                         bool positive_only) const
{
    // In units of the floor: what is surely a signal, and what may be its skirt.
    constexpr float surely_signal = 2, skirt = 1.3F;

    // A valley is followed by a rise of this factor, and a band has these shares of its width as
    // its rate. One that holds this much of all the power needs no filter of its own.
    constexpr float rise = 2, most_share = 0.9F;
    constexpr double lowest_rate = 0.2, highest_rate = band_filter::rate_over_width;

    const auto powers = smoothed();
    const int size = static_cast<int>(powers.size());
    const auto power = [&](int i) { return powers[i & (size - 1)]; };
    const int hinted =
        static_cast<int>(std::lround((positive_only ? std::abs(frequency) : frequency) * size));
    int nearest = hinted;
    for (int step = 1; power(nearest) < surely_signal * d_floor; ++step) {
        if (step == size)
            return {};
        nearest += step % 2 != 0 ? step : -step;
    }

    const auto edge = [&](int direction, bool at_valley) {
        int at = nearest, lowest = nearest;
        for (float top = power(at);
             std::abs(at - nearest) < size / 2 && power(at) > skirt * d_floor; at += direction) {
            if (at_valley && rise * power(lowest) < std::min(top, power(at)))
                return lowest;
            if (power(at) > top)
                top = power(at), lowest = at;
            lowest = power(at) < power(lowest) ? at : lowest;
        }
        return at;
    };

    std::vector<std::pair<band_filter, double>> filters;
    int last_width = 0;
    for (const bool at_valley : { true, false }) {
        const range band{ edge(-1, at_valley), edge(1, at_valley) + 1 };
        const double width = static_cast<double>(band.size()) / size;
        const double centre = static_cast<double>(band.begin + band.end - 1) / size / 2;
        if (std::exchange(last_width, band.size()) == band.size() ||
            (level(centre, width) - d_floor) * width * (positive_only ? 2 : 1) >
                most_share * (level(0, 1) - d_floor))
            continue;
        if (2 * std::abs(nearest - hinted) > band.size())
            continue; // the signal that is meant has yet to begin, or has ended
        std::vector<float> weights(size);
        for (int i = band.begin; i < band.end; ++i)
            weights[i & (size - 1)] =
                1 / std::sqrt(power(i) + static_cast<float>(level(centre, width)));
        filters.push_back(
            { { "the band nearest the hint", weights, lowest_rate * width, highest_rate * width },
              centre });
    }
    return filters;
}

std::pair<range, float> power_spectrum::widest_run(std::span<const float> powers,
                                                   bool positive_only) const
{
    // A cell is in the band if it is four times its scatter over the floor, and within 25 dB of the
    // top, which keeps a clean signal's skirts out.
    constexpr float over_floor = 1.4F, under_top = 0.003F;
    const int size = static_cast<int>(powers.size());
    const float least = std::max(
        over_floor * d_floor, under_top * quantile({ powers.begin(), powers.end() }, top_quantile));
    const auto score = [&](int i) { return powers[(i + size / 2) % size] > least ? 1.F : -1.F; };
    return { best_run({ positive_only ? size / 2 : 0, size }, score), least };
}

std::pair<double, double> power_spectrum::widest_band(bool positive_only) const
{
    const range band = widest_run(smoothed(), positive_only).first;
    const auto size = static_cast<double>(d_cells.size());
    return { (band.begin + band.end - 1) / size / 2 - nyquist, band.size() / size };
}

band_filter power_spectrum::filter_for_kurtosis(bool positive_only) const
{
    // Its rate, as shares of its width. Echoes that cancel at the edges make it look narrower.
    constexpr double lowest_rate = 0.8, highest_rate = 1.5;
    const auto [centre, width] = widest_band(positive_only);
    auto weights = smoothed();
    for (std::size_t i = 0; i < weights.size(); ++i) {
        const double offset = std::remainder(
            static_cast<double>(i) / static_cast<double>(weights.size()) - centre, 1);
        weights[i] = std::abs(offset) < highest_rate * width / 2
                         ? std::sqrt(std::max(weights[i] - d_floor, 0.F)) / weights[i]
                         : 0;
    }
    return { "by kurtosis", weights, lowest_rate * width, highest_rate * width, true };
}

band_filter power_spectrum::filter_at_edges(bool positive_only) const
{
    // The filter passes this part of the band's width on each side of an edge. Whitening stops at
    // this part of the band's least level, so as not to raise a stopband.
    constexpr int widths_per_reach = 10;
    constexpr float least_over_whitened = 4;
    // The rates for which what it passes at the two edges overlaps well, as shares of the width.
    constexpr double lowest_rate = 0.88, highest_rate = 1.12;

    const auto powers = smoothed();
    const int size = static_cast<int>(powers.size());
    const auto cell = [size](int i) { return (i + size + size / 2) % size; }; // from -1/2 up
    const auto [band, least] = widest_run(powers, positive_only);
    const auto [first, end] = band;
    std::vector<float> weights(size);
    const int reach = (end - first) / widths_per_reach + 1;
    for (const int edge : { first, end })
        for (int i = edge - reach; i < edge + reach; ++i)
            weights[cell(i)] = 1 / std::sqrt(powers[cell(i)] + least / least_over_whitened);
    const double width = static_cast<double>(end - first) / size;
    return { "edges only", weights, lowest_rate * width, highest_rate * width };
}

} // namespace gr::berd
