// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/tone_trellis.h"

#include <array>

namespace gr::berd::keying::tone_trellis {
namespace {

constexpr int states = branches / 2;

/// The bit of a branch whose LLR it gives. The middle one has rivals on both sides.
constexpr int judged_age = 1;

/// The compiler makes vector code of loops over these.
template <int count>
struct lanes {
    alignas(16) std::array<float, count> metric{}, re{}, im{};

    void take(int to, const auto& other, int from)
    {
        metric[to] = other.metric[from], re[to] = other.re[from], im[to] = other.im[from];
    }
};

float length(float re, float im) { return std::sqrt(re * re + im * im); }

/// Adds a symbol's correlations to each branch's reference, and the growth of that to its metric.
void extend(lanes<branches>& paths, const lanes<branches>& symbol)
{
    for (int b = 0; b < branches; ++b) {
        const float before = length(paths.re[b], paths.im[b]);
        paths.re[b] += symbol.re[b], paths.im[b] += symbol.im[b];
        paths.metric[b] += length(paths.re[b], paths.im[b]) - before + symbol.metric[b];
    }
}

void rotate(lanes<branches>& paths, const lanes<branches>& factors, float sign)
{
    for (int b = 0; b < branches; ++b) {
        const float re = paths.re[b], im = paths.im[b], sine = sign * factors.im[b];
        paths.re[b] = re * factors.re[b] - im * sine, paths.im[b] = re * sine + im * factors.re[b];
    }
}

/// Of the branches `stride * s` and `stride * s + apart`, the better survives as the state s.
template <int stride, int apart>
lanes<states> survivors(const lanes<branches>& paths)
{
    lanes<states> out;
    for (int s = 0; s < states; ++s) {
        const int a = stride * s, b = a + apart;
        const float second = paths.metric[b] > paths.metric[a] ? 1 : 0;
        out.metric[s] = std::max(paths.metric[a], paths.metric[b]) - paths.metric[0];
        out.re[s] = paths.re[a] + second * (paths.re[b] - paths.re[a]);
        out.im[s] = paths.im[a] + second * (paths.im[b] - paths.im[a]);
    }
    return out;
}

lanes<branches> leaving(const lanes<states>& from)
{
    lanes<branches> out;
    for (int s = 0; s < states; ++s)
        out.take(2 * s, from, s), out.take(2 * s + 1, from, s);
    return out;
}

lanes<branches> entering(const lanes<states>& to)
{
    lanes<branches> out;
    for (int s = 0; s < states; ++s)
        out.take(s, to, s), out.take(s + states, to, s);
    return out;
}

/// Each symbol's correlation with each waveform, and half that one's energy against it.
std::vector<lanes<branches>> correlate(std::span<const cfloat> samples,
                                       std::span<const cfloat> waveforms)
{
    const std::size_t oversampling = waveforms.size() / branches;
    std::vector<lanes<branches>> columns(oversampling);
    lanes<branches> none;
    for (int b = 0; b < branches; ++b)
        for (std::size_t q = 0; q < oversampling; ++q) {
            const cfloat value = waveforms[b * oversampling + q];
            columns[q].re[b] = value.real(), columns[q].im[b] = value.imag();
            none.metric[b] -= power_of(value) / 2;
        }
    std::vector<lanes<branches>> out;
    out.reserve(samples.size() / oversampling);
    for (; samples.size() >= oversampling; samples = samples.subspan(oversampling)) {
        lanes<branches> sums = none;
        for (std::size_t q = 0; q < oversampling; ++q) {
            const float re = samples[q].real(), im = samples[q].imag();
            for (int b = 0; b < branches; ++b) {
                sums.re[b] += re * columns[q].re[b] + im * columns[q].im[b];
                sums.im[b] += im * columns[q].re[b] - re * columns[q].im[b];
            }
        }
        out.push_back(sums);
    }
    return out;
}

/// The integral of a unit step at 0, after a Gaussian filter.
double ramp(double time, float bt)
{
    constexpr double deviation_at_unit_bt = 0.1325; // sqrt(ln 2) / (2 pi)
    if (bt == 0)
        return std::max(time, 0.0);
    const double deviation = deviation_at_unit_bt / bt, x = time / deviation;
    return time * std::erfc(-x / std::numbers::sqrt2) / 2 +
           deviation * std::exp(-x * x / 2) / std::sqrt(full_turn);
}

} // namespace

std::vector<cfloat> ideal_waveforms(double index, float bt, int oversampling)
{
    std::vector<cfloat> out(branches * oversampling, 1);
    for (int q = 0; q < oversampling; ++q)
        for (int age = -1; age < span - 1; ++age) {
            const double time = age + (q + 0.5) / oversampling;
            const cfloat turn =
                turned(index / 2 * (ramp(time, bt) - ramp(time - 1, bt) - (age > 0 ? 1 : 0)));
            for (int b = 0; b < branches; ++b)
                out[b * oversampling + q] *= level_of(b, age) > 0 ? turn : std::conj(turn);
        }
    return out;
}

series detect(std::span<const cfloat> samples, std::span<const cfloat> waveforms, double index,
              float memory)
{
    const auto symbols = correlate(samples, waveforms);
    const int count = static_cast<int>(symbols.size());
    lanes<branches> advance; // of a reference, from one symbol to the next
    for (int b = 0; b < branches; ++b) {
        const cfloat factor = memory / (memory + 1) * turned(index / 2 * level_of(b));
        advance.re[b] = factor.real(), advance.im[b] = factor.imag();
    }

    std::vector<lanes<states>> before(count + 1);
    for (int k = 0; k < count; ++k) {
        lanes<branches> paths = leaving(before[k]);
        extend(paths, symbols[k]);
        rotate(paths, advance, 1);
        before[k + 1] = survivors<1, states>(paths);
    }

    series soft(count);
    lanes<states> after;
    for (int k = count - 1; k >= judged_age; --k) {
        lanes<branches> paths = entering(after), whole = leaving(before[k]);
        rotate(paths, advance, -1);
        extend(paths, symbols[k]);
        after = survivors<2, 1>(paths);

        for (int b = 0; b < branches; ++b)
            paths.metric[b] -= length(paths.re[b], paths.im[b]);
        extend(whole, paths);
        constexpr int run = 2 << judged_age; // of branches that agree in that bit
        std::array<float, 2 * run> best;
        std::copy_n(whole.metric.begin(), best.size(), best.begin());
        for (int from = 2 * run; from < branches; from += 2 * run)
            for (int i = 0; i < 2 * run; ++i)
                best[i] = std::max(best[i], whole.metric[from + i]);
        soft[k - judged_age] = *std::max_element(best.begin() + run, best.end()) -
                               *std::max_element(best.begin(), best.begin() + run);
    }
    return soft;
}

} // namespace gr::berd::keying::tone_trellis
