// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/tone_fit.h"

#include "equalizer/tiny.h"
#include "modem/kernels.h"
#include "sync/power_spectrum.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>
#include <utility>

namespace gr::berd {
namespace {

constexpr double full_turn = 2 * std::numbers::pi;

/// Samples to one point of a tone's envelope, and the fewest points that show a sweep.
constexpr int decimation = 64, fewest_points = 8;

/// In bins: the steps in which sweeps are tried.
constexpr int sweep_step = 2;

/// A term of the envelope's cosine series is worth keeping if it has this much more power than the
/// spectrum gives one. Each takes a degree of freedom from the signal too.
constexpr float term_penalty = 3;
constexpr int most_terms = 48;

/// A steady tone has no more than this share of its power past the first terms.
constexpr int steady_terms = 4;
constexpr float most_unsteady = 0.01F;

/// In units of one term's noise: three standard deviations of the others' sum, whose level is
/// estimated.
constexpr float unsteady_by_chance = 28;

/// Times that the samples may be split. A signal of 2000 samples a symbol would need more.
constexpr int most_splits = 3;

struct sweep {
    double frequency = 0, drift = 0; ///< in radians a point, and a point squared
};

/// The sweep that gathers most of an envelope.
sweep likeliest_sweep(const samples& points, int widest, fft_cache& transforms)
{
    constexpr int oversampling = 4;
    const int count = points.size();
    fft& spectrum = transforms.get(oversampling * static_cast<int>(std::bit_ceil<unsigned>(count)));
    samples turned;
    turned.resize(count);
    sweep best;
    float most = 0;
    for (int width = -widest / sweep_step * sweep_step; width <= widest; width += sweep_step) {
        const double drift = full_turn * width / count / count;
        kernel::spin(points.at(), count, 1, 0, turned.at());
        kernel::chirp(turned.at(), count, 0, 0, -drift);
        spectrum.clear();
        for (int i = 0; i < count; ++i)
            spectrum[i] = turned[i];
        spectrum.run();
        for (int bin = 0; bin < spectrum.size(); ++bin)
            if (const float power = std::norm(spectrum[bin]); power > most) {
                most = power;
                best = { std::remainder(full_turn * bin / spectrum.size(), full_turn), drift };
            }
    }
    return best;
}

/// The power of the noise on a slow envelope, from the median of its second differences.
float noise_of(const samples& points)
{
    constexpr float noise_gain = 6; // of a second difference
    constexpr double median = 0.5;
    std::vector<float> bends;
    for (int i = 2; i < points.size(); ++i)
        bends.push_back(std::norm(points[i] - 2.F * points[i - 1] + points[i - 2]));
    return quantile(bends, median) / std::numbers::ln2_v<float> / noise_gain + tiny::power;
}

/// False if the envelope is not steady.
bool smooth_envelope(samples& points)
{
    const float noise = noise_of(points);
    const int count = points.size(), terms = std::min(most_terms, count - 1);
    // A straight line comes out first, since cosines are flat at the ends.
    std::vector<float> basis(static_cast<std::size_t>(terms + 1) * count);
    const auto shape = [&](int term) { return std::span(basis).subspan(term * count, count); };
    std::vector<cfloat> rest(count), weights;
    for (int i = 0; i < count; ++i) {
        rest[i] = points[i];
        const double angle = std::numbers::pi * (i + 0.5) / count;
        shape(0)[i] = 1, shape(1)[i] = static_cast<float>(2 * i + 1 - count);
        const double first = std::cos(angle);
        double before = 1, now = first;
        for (int term = 2; term <= terms; ++term) {
            shape(term)[i] = static_cast<float>(now);
            before = std::exchange(now, 2 * first * now - before);
        }
    }
    float score = 0, best = 0, steady = 0, unsteady = 0;
    int kept = 0;
    for (int term = 0; term <= terms; ++term) {
        const auto own = shape(term);
        for (int earlier = 1; earlier < term; ++earlier) { // Gram and Schmidt
            const float overlap =
                std::inner_product(own.begin(), own.end(), shape(earlier).begin(), 0.F);
            for (int i = 0; i < count; ++i)
                own[i] -= overlap * shape(earlier)[i];
        }
        const float norm = std::sqrt(std::inner_product(own.begin(), own.end(), own.begin(), 0.F));
        for (float& value : own)
            value /= norm;
        weights.push_back(std::inner_product(rest.begin(), rest.end(), own.begin(), cfloat()));
        const float power = std::norm(weights.back()) / noise;
        (term < steady_terms ? steady : unsteady) += power - 1;
        if ((score += power - term_penalty) > best)
            best = score, kept = term + 1;
    }
    for (int i = 0; i < count; ++i) {
        cfloat sum = 0;
        for (int term = 0; term < kept; ++term)
            sum += weights[term] * shape(term)[i];
        points.set(i, sum);
    }
    return unsteady < most_unsteady * steady + unsteady_by_chance;
}

/// Fits one part, which has been mixed down by the line's frequency. False if it is not steady.
bool fit_steady(samples_in mixed, int count, int widest, samples_out tone, fft_cache& transforms)
{
    samples points;
    points.resize(count / decimation);
    if (points.size() < fewest_points) {
        const cfloat mean = kernel::sum(mixed, count) / static_cast<float>(count);
        std::fill_n(tone.re, count, mean.real());
        std::fill_n(tone.im, count, mean.imag());
        return true;
    }
    for (int i = 0; i < points.size(); ++i)
        points.set(i, kernel::sum(mixed + i * decimation, decimation) / float{ decimation });
    const auto [frequency, drift] = likeliest_sweep(points, widest, transforms);
    kernel::chirp(points.at(), points.size(), 0, -frequency, -drift);
    const bool is_steady = smooth_envelope(points);

    // Point i lies in the middle of its samples.
    constexpr double middle = (decimation - 1) / 2.0;
    const auto [re, im] = tone;
    for (int i = 0; i + 1 < points.size(); ++i) {
        const int from = i == 0 ? 0 : i * decimation + decimation / 2;
        const int to = i + 2 == points.size() ? count : (i + 1) * decimation + decimation / 2;
        const cfloat slope = (points[i + 1] - points[i]) / float{ decimation };
        const cfloat first = points[i] + slope * static_cast<float>(from - i * decimation - middle);
        for (int t = 0; t < to - from; ++t) {
            re[from + t] = first.real() + slope.real() * static_cast<float>(t);
            im[from + t] = first.imag() + slope.imag() * static_cast<float>(t);
        }
    }
    const double at_first = -middle / decimation;
    kernel::chirp(tone, count, at_first * (frequency + drift * at_first / 2),
                  (frequency + drift * at_first) / decimation, drift / decimation / decimation);
    return is_steady;
}

/// Where the amplitude of a line near 0 Hz most likely steps, and with it the power of all else. A
/// sweep hardly moves it in a few hundred samples, so no more are compared unless those show no
/// step.
int likeliest_step(samples_in mixed, int count)
{
    constexpr int near = 4 * decimation, far = 32 * decimation, shortest = 4;
    constexpr double plain = 25; // nats, which no place in a block reaches by chance
    std::vector<std::complex<double>> sums(count + 1);
    std::vector<double> energies(count + 1);
    for (int t = 0; t < count; ++t) {
        sums[t + 1] = sums[t] + std::complex<double>(mixed[t]);
        energies[t + 1] = energies[t] + std::norm(mixed[t]);
    }
    const auto cost = [&](int begin, int end) { // in nats, as Gaussian samples of their own mean
        const double size = end - begin;
        const double scatter =
            energies[end] - energies[begin] - std::norm(sums[end] - sums[begin]) / size;
        return size * std::log(std::max<double>(scatter / size, tiny::power));
    };
    int best = shortest;
    double most = 0;
    for (const int reach : { near, far }) {
        for (int t = shortest; t + shortest <= count; ++t) {
            const int begin = std::max(t - reach, 0), end = std::min(t + reach, count);
            if (const double lead = cost(begin, end) - cost(begin, t) - cost(t, end); lead > most)
                most = lead, best = t;
        }
        if (most > plain)
            break;
    }
    return best;
}

} // namespace

tone_parts fit_tone(const samples& values, double frequency, samples& tone, fft_cache& transforms)
{
    const int count = values.size();
    samples mixed;
    mixed.resize(count);
    tone.resize(count);
    kernel::spin(values.at(), count, 1, -frequency, mixed.at());
    // In order, since a kernel may write a little past the end of its part.
    tone_parts fitted{ { { 0, count } } };
    auto& parts = fitted.parts;
    for (std::size_t next = 0; next < parts.size();) {
        const range part = parts[next];
        const double share = static_cast<double>(part.size()) / count;
        if (fit_steady(mixed.at(part.begin), part.size(),
                       static_cast<int>(widest_sweep * share * share), tone.at(part.begin),
                       transforms)) {
            ++next;
            continue;
        }
        if (parts.size() > most_splits) {
            fitted.is_whole = false;
            ++next;
            continue;
        }
        const int step = part.begin + likeliest_step(mixed.at(part.begin), part.size());
        parts[next].begin = step;
        parts.insert(parts.begin() + static_cast<std::ptrdiff_t>(next), { part.begin, step });
    }
    kernel::spin(tone.at(), count, 1, frequency, tone.at());
    return fitted;
}

} // namespace gr::berd
