// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/signal_finder.h"

#include "modem/kernels.h"
#include "sync/band_edges.h"

#include <bit>
#include <numbers>
#include <numeric>

namespace gr::berd {
namespace {

constexpr int least_samples = 256, least_symbols = 100;
constexpr double highest_rate = 1 / 1.45, hint_tolerance = 0.025;

float quantile(std::vector<float> values, double share)
{
    const auto at =
        values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size()));
    std::nth_element(values.begin(), at, values.end());
    return *at;
}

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
        if (std::any_of(bands.begin(), bands.end(),
                        [most](float band) { return std::abs(band - 1) > most; }))
            return true;
        halve(bands);
    }
    return false;
}

} // namespace

/// Takes the samples without their DC, at a level that a few huge ones do not set.
void signal_finder::load(const sample_store& store, stretch part)
{
    const auto raw = store.at(0, part.begin);
    const int count = part.size();
    std::vector<float> levels;
    for (int i = 0; i < count; i += count / 256 + 1)
        if (const float level = std::abs(raw.re[i]) + std::abs(raw.im[i]); level > 1e-30F)
            levels.push_back(level);
    d_level.gain = levels.empty() ? 1 : 1 / quantile(levels, 0.75);
    d_samples.resize(count);
    const auto values = d_samples.at();
    kernel::normalize(raw, count, 0, d_level.gain, values);
    const cfloat mean = cfloat(kernel::sum(values.re, count), kernel::sum(values.im, count)) /
                        static_cast<float>(count);
    kernel::normalize(values, count, mean, 1, values);
    d_level.offset = mean / d_level.gain;
    d_real = std::all_of(raw.im, raw.im + count, [](float value) { return value == 0; });
}

/// Welch's estimate of the power spectrum.
void signal_finder::measure_density()
{
    const int count = d_samples.size();
    const int size =
        std::clamp(static_cast<int>(std::bit_floor(static_cast<unsigned>(count))) / 64, 32, 4096);
    auto& segment = d_transforms.get(size);
    if (std::ssize(d_taper) != size) {
        d_taper.resize(size);
        for (int i = 0; i < size; ++i)
            d_taper[i] = std::sin(std::numbers::pi_v<float> * (static_cast<float>(i) + 0.5F) /
                                  static_cast<float>(size));
    }
    d_density.assign(size, 1e-12F);
    const float scale = 2 / (static_cast<float>(size) * segments());
    auto* pairs = reinterpret_cast<float*>(segment.values().data());
    for (int from = 0; from + size <= count; from += size) {
        const auto [re, im] = d_samples.at(from);
        for (int i = 0; i < size; ++i)
            pairs[2 * i] = re[i] * d_taper[i], pairs[2 * i + 1] = im[i] * d_taper[i];
        segment.run();
        for (int i = 0; i < size; ++i)
            d_density[i] +=
                scale * (pairs[2 * i] * pairs[2 * i] + pairs[2 * i + 1] * pairs[2 * i + 1]);
    }
    d_floor = noise_floor(d_density);
}

float signal_finder::segments() const
{
    const auto whole = d_samples.size() / std::ssize(d_density);
    return static_cast<float>(whole);
}

bool signal_finder::survey(const sample_store& store, stretch part)
{
    part = part.within(store.held());
    d_samples.resize(0);
    if (part.size() < least_samples)
        return false;
    load(store, part);
    measure_density();
    auto shares = d_density;
    const float mean =
        std::reduce(shares.begin(), shares.end()) / static_cast<float>(shares.size());
    for (float& share : shares)
        share /= mean;
    return strays(std::move(shares), segments(), 0);
}

std::vector<float> signal_finder::density() const
{
    auto raw = d_density;
    for (float& power : raw)
        power = power / d_level.gain / d_level.gain;
    return raw;
}

bool signal_finder::resembles(const std::vector<float>& earlier) const
{
    auto ratios = density();
    if (ratios.size() != earlier.size())
        return false;
    // Neither what lies far below the noise nor a slow change of gain is news.
    const float faint = d_floor / d_level.gain / d_level.gain / 10;
    for (std::size_t i = 0; i < ratios.size(); ++i)
        ratios[i] = (ratios[i] + faint) / (earlier[i] + faint);
    return std::isnormal(ratios[0]) && !strays(std::move(ratios), segments() / 3, 0.05F);
}

/// The FFT of the samples, moved down by `shift`.
void signal_finder::take_spectrum(double shift, std::vector<cfloat>& out)
{
    const int count = d_samples.size();
    auto& whole = d_transforms.get(static_cast<int>(std::bit_ceil(static_cast<unsigned>(count))));
    d_scratch.resize(count);
    kernel::spin(d_samples.at(), count, 1, -2 * std::numbers::pi * shift, d_scratch.at());
    whole.clear();
    for (int i = 0; i < count; ++i)
        whole[i] = d_scratch[i];
    // Abrupt ends would be coherent at every frequency.
    for (int i = 0, ramp = count / 32; i < ramp; ++i) {
        const float rise = static_cast<float>(i) / static_cast<float>(ramp),
                    weight = rise * rise * (3 - 2 * rise);
        whole[i] *= weight, whole[count - 1 - i] *= weight;
    }
    whole.run();
    out.assign(whole.values().begin(), whole.values().end());
}

std::vector<signal_finder::line> signal_finder::envelope_lines(double sps, bool hinted, float depth)
{
    // Each frequency is weighted by the signal's amplitude over the total power. That keeps down
    // bare noise and tones, and stresses the band's edges, where the line comes from.
    const int size = static_cast<int>(d_spectrum.size()),
              cells = static_cast<int>(d_density.size());
    const float noise = std::max(d_floor, depth * quantile(d_density, 0.99));
    std::vector<float> weights(cells);
    for (int i = 0; i < cells; ++i) {
        const float power =
            (d_density[(i + cells - 1) % cells] + 2 * d_density[i] + d_density[(i + 1) % cells]) /
            4;
        weights[i] = std::sqrt((std::max(power - 1.3F * d_floor, 0.F) + 0.1F * d_floor) * noise) /
                     (power + noise) / std::sqrt(noise * static_cast<float>(size));
    }
    auto& envelope =
        d_transforms.get(2 * size, false); // twice as long, so that the square does not alias
    envelope.clear();
    for (int bin = d_real ? 0 : -size / 2, per_cell = size / cells; bin < size / 2; ++bin)
        envelope[bin + size / 2] =
            d_spectrum[bin & (size - 1)] * weights[(bin + size + per_cell / 2) / per_cell % cells];
    envelope.run();
    for (cfloat& value : envelope.values())
        value = std::norm(value) / static_cast<float>(size);
    envelope.run();

    // A line between two bins shows in their difference.
    const double lowest = std::max(sps > 0 ? (1 - hint_tolerance) / sps : 0,
                                   static_cast<double>(least_symbols) / d_samples.size());
    const int from = static_cast<int>(lowest * size),
              to = static_cast<int>((sps > 0 ? (1 + hint_tolerance) / sps : highest_rate) * size) +
                   1;
    std::vector<line> lines;
    const float threshold = std::log(static_cast<float>(std::max(to - from, 2))) + 10;
    for (int begin = from, width = 0; begin < to; begin += width) {
        width = std::clamp(begin / 32, 8, 512);
        const int margin = std::min(begin / 4, 64), first = begin - margin,
                  last = begin + width + margin;
        std::vector<float> powers(last - first);
        for (int bin = first; bin < last; ++bin)
            powers[bin - first] = std::norm(envelope[bin]);
        const float around =
            quantile(powers, 0.6) / 0.916F + 1e-7F * std::norm(envelope[0]) + 1e-20F;
        line best{ 0, threshold };
        for (int bin = begin; bin < std::min(begin + width, to); ++bin)
            if (const float own = powers[bin - first], next = powers[bin + 1 - first];
                std::max(own, std::norm(envelope[bin] - envelope[bin + 1]) / 2) >
                    best.strength * around &&
                own + next >= powers[bin - 1 - first] + own &&
                own + next > next + powers[bin + 2 - first])
                best = { (bin + std::sqrt(next) / (std::sqrt(own) + std::sqrt(next))) / size,
                         (own + next) / around };
        if (best.rate > 0)
            lines.push_back(best);
    }
    std::stable_sort(lines.begin(), lines.end(),
                     [](line a, line b) { return a.strength > b.strength; });
    const auto fits_nowhere = [&](line one) {
        for (double centre = -0.5; centre < 0.5; centre += one.rate / 8)
            if (stands_out(one.rate, centre))
                return false;
        return true;
    };
    if (!hinted)
        std::erase_if(lines, fits_nowhere);
    lines.resize(std::min<std::size_t>(lines.size(), 4));
    return lines;
}

/// The mean density between two offsets from a centre, in symbol rates.
double signal_finder::density_around(double centre, double rate, double from, double to) const
{
    const auto index = [&](double offset) {
        return static_cast<std::size_t>(
            std::lround((centre + offset * rate + 2) * static_cast<double>(d_density.size())));
    };
    const auto first = index(from), end = std::max(index(to), first + 1);
    return (d_cumulative[end] - d_cumulative[first]) / static_cast<double>(end - first);
}

/// Whether a band rises above what is beside it, and holds a fair share of all that does. Pilots,
/// frames and harmonics make lines too, at rates that match no such band.
bool signal_finder::stands_out(double rate, double centre) const
{
    const auto mean = [&](double from, double to) {
        return density_around(centre, rate, from, to);
    };
    const double inside = mean(-0.5, 0.5), below = mean(-0.9, -0.65), above = mean(0.65, 0.9);
    const double all = density_around(0, 1, 0, 1) - d_floor;
    return inside > 1.02 * std::min(below, above) && inside > 0.8 * std::max(below, above) &&
           (inside - d_floor) * rate > 0.05 * all;
}

bool signal_finder::holds_symbols()
{
    const int count = d_samples.size();
    if (count == 0 || d_real)
        return false;
    d_scratch.resize(count);
    const auto squares = d_scratch.at();
    kernel::multiply(d_samples.at(), d_samples.at(), count, squares);
    const auto size = static_cast<float>(count);
    const float power = kernel::energy(d_samples.at(), count) / size + 1e-20F;
    const float improper =
        std::norm(cfloat(kernel::sum(squares.re, count), kernel::sum(squares.im, count)) / size);
    const float excess = (kernel::energy(squares, count) / size - improper) / (power * power) - 2;
    const float peak = *std::max_element(d_density.begin(), d_density.end());
    if (!(power > 1e-6F && excess < -std::max(12 / std::sqrt(size), 0.06F) &&
          d_floor > 0.04F * power && peak < 8 * power))
        return false;
    // Echoes last a few symbols, but the sharp edges of a pulse's spectrum ring on.
    constexpr int first_lag = 12, lags = 24;
    float ringing = 0;
    for (int lag = first_lag; lag < first_lag + lags; ++lag)
        ringing += std::norm(kernel::dot(d_samples.at(), d_samples.at(lag), count - lag) / power) /
                   size / lags;
    return ringing < 3.5F;
}

std::optional<signal_shape> signal_finder::find_line(const signal_hints& hints)
{
    const std::size_t cells = d_density.size();
    d_cumulative.assign(4 * cells + 1, 0);
    for (std::size_t i = 0; i < 4 * cells; ++i)
        d_cumulative[i + 1] = d_cumulative[i] + d_density[i % cells];
    take_spectrum(0, d_spectrum);
    const bool hinted = hints.sps > 0 || hints.frequency;
    auto lines = envelope_lines(hints.sps, hinted, 0.1F);
    // Where echoes cancel at the band's edge, only deeper whitening brings the line out.
    if (lines.empty() && d_samples.size() >= 1 << 16)
        lines = envelope_lines(hints.sps, hinted, 0.003F);

    std::optional<signal_shape> best;
    double best_level = 0;
    for (const line one : lines) {
        const double rate = one.rate;
        take_spectrum(rate, d_shifted);
        // A real signal's other sideband is its mirror image.
        std::pair centres(d_real ? rate / 2 : -0.5, 0.5);
        if (hints.frequency)
            centres = { std::max(centres.first, *hints.frequency - rate / 2),
                        *hints.frequency + rate / 2 };
        const auto band = fit_band_edges(d_spectrum, d_shifted, rate, centres);
        if (!band || !(hinted || stands_out(rate, band->centre)))
            continue;
        // Distortion makes coherent edges of its own, around a band that is less full. A peak of
        // the channel is fuller than its signal too, but holds much less of the power.
        const double level = density_around(band->centre, rate, -0.5, 0.5);
        if (best && !(level > 1.2 * best_level &&
                      (level - d_floor) * rate > 0.8 * (best_level - d_floor) / best->sps))
            continue;
        best_level = level;
        best = { 1 / rate, band->centre, band->rolloff, d_level.offset, d_level.gain, d_floor };
    }
    return best;
}

} // namespace gr::berd
