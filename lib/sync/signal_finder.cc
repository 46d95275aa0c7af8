// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/signal_finder.h"

#include "modem/kernels.h"
#include "sync/band_edges.h"

#include <bit>
#include <numbers>
#include <utility>

namespace gr::berd {
namespace {

constexpr int least_samples = 256, least_symbols = 100;
constexpr double highest_rate = 1 / 1.45, hint_tolerance = 0.025;

/// The mean, in which the quiet parts count for most. Constant ones are samples that went missing.
cfloat direct_current(samples_in values, int count)
{
    constexpr int parts = 32;
    const int length = count / parts;
    const auto size = static_cast<float>(length);
    cfloat sum = 0;
    float weights = 0;
    for (int i = 0; i < parts; ++i) {
        const auto part = values + i * length;
        const cfloat mean = kernel::sum(part, length) / size;
        const float power = kernel::energy(part, length) / size, variance = power - std::norm(mean);
        const float weight = variance > 1e-5F * power + 1e-12F ? 1 / variance : 1e-12F;
        sum += weight * mean, weights += weight;
    }
    return sum / weights;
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
    const cfloat mean = direct_current(values, count);
    kernel::normalize(values, count, mean, 1, values);
    d_level.offset = mean / d_level.gain;
    d_real = std::all_of(raw.im, raw.im + count, [](float value) { return value == 0; });
}

bool signal_finder::survey(const sample_store& store, stretch part)
{
    part = part.within(store.held());
    d_samples.resize(0);
    if (part.size() < least_samples)
        return false;
    load(store, part);
    d_density.measure(d_samples, d_level.gain, d_transforms);
    return !d_density.is_flat();
}

/// The share of the time that the power fills.
float signal_finder::duty() const
{
    constexpr int parts = 32;
    const int length = d_samples.size() / parts;
    float sum = 0, squares = 1e-20F;
    for (int i = 0; i < parts; ++i) {
        const float energy = kernel::energy(d_samples.at(i * length), length);
        sum += energy, squares += energy * energy;
    }
    return sum * sum / (parts * squares);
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

std::vector<signal_finder::line> signal_finder::envelope_lines(power_spectrum::filter filter,
                                                               double sps, bool hinted)
{
    auto& [weights, lowest, highest] = filter;
    lowest = std::max({ lowest, static_cast<double>(least_symbols) / d_samples.size(),
                        sps > 0 ? (1 - hint_tolerance) / sps : 0 });
    highest = std::min(highest, sps > 0 ? (1 + hint_tolerance) / sps : highest_rate);
    if (lowest >= highest)
        return {};
    const int size = static_cast<int>(d_spectrum.size()), cells = static_cast<int>(weights.size());
    const float scale = 1 / std::sqrt(static_cast<float>(size));
    auto& envelope =
        d_transforms.get(2 * size, false); // twice as long, so that the square does not alias
    envelope.clear();
    for (int bin = d_real ? 0 : -size / 2, per_cell = size / cells; bin < size / 2; ++bin)
        envelope[bin + size / 2] =
            d_spectrum[bin & (size - 1)] *
            (scale * weights[(bin + size + per_cell / 2) / per_cell % cells]);
    envelope.run();
    for (cfloat& value : envelope.values())
        value = std::norm(value) / static_cast<float>(size);
    envelope.run();

    // A line between two bins shows in their difference.
    const int from = static_cast<int>(lowest * size), to = static_cast<int>(highest * size) + 1;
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
            if (d_density.stands_out(centre, one.rate))
                return false;
        return true;
    };
    if (!hinted)
        std::erase_if(lines, fits_nowhere);
    lines.resize(std::min<std::size_t>(lines.size(), 4));
    return lines;
}

bool signal_finder::holds_symbols()
{
    const int count = d_samples.size();
    if (count == 0)
        return false;
    d_scratch.resize(count);
    const auto squares = d_scratch.at();
    kernel::multiply(d_samples.at(), d_samples.at(), count, squares);
    const auto size = static_cast<float>(count);
    const float power = kernel::energy(d_samples.at(), count) / size + 1e-20F;
    const float improper = std::norm(kernel::sum(squares, count) / size);
    const float excess = (kernel::energy(squares, count) / size - improper) / (power * power) - 2;
    if (!(power > 1e-6F && excess < -std::max(12 / std::sqrt(size), 0.06F) &&
          d_density.floor() > 0.04F * power && d_density.peak() < 8 * power))
        return false;
    // Echoes last a few symbols, but the sharp edges of a pulse's spectrum ring on.
    constexpr int first_lag = 12, lags = 24;
    float ringing = 0;
    for (int lag = first_lag; lag < first_lag + lags; ++lag)
        ringing += std::norm(kernel::dot(d_samples.at(), d_samples.at(lag), count - lag) / power) /
                   size / lags;
    return ringing < 3.5F + 3e-4F * size; // a frame's fixed symbols ring a little too
}

std::optional<signal_shape> signal_finder::find_line(const signal_hints& hints)
{
    take_spectrum(0, d_spectrum);
    const auto found = best_band(hints);
    // Real samples hold a signal on a carrier, or else a real one such as BPSK at none.
    return found || !std::exchange(d_real, false) ? found : best_band(hints);
}

std::optional<signal_shape> signal_finder::best_band(const signal_hints& hints)
{
    const bool hinted = hints.sps > 0 || hints.frequency;
    auto lines = envelope_lines(d_density.filter_by_snr(), hints.sps, hinted);
    if (lines.empty())
        lines = envelope_lines(d_density.filter_at_edges(d_real), hints.sps, hinted);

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
        const auto band = fit_band_edges(d_spectrum, d_shifted, rate, centres, duty());
        if (!band || !(hinted || d_density.stands_out(band->centre, rate)))
            continue;
        // Distortion makes coherent edges of its own, around a band that is less full. A peak of
        // the channel is fuller than its signal too, but holds much less of the power.
        const double level = d_density.level(band->centre, rate), noise = d_density.floor();
        if (best && !(level > 1.2 * best_level &&
                      (level - noise) * rate > 0.8 * (best_level - noise) / best->sps))
            continue;
        best_level = level;
        best = { 1 / rate,       band->centre, band->rolloff,
                 d_level.offset, d_level.gain, d_density.floor() };
    }
    return best;
}

} // namespace gr::berd
