// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/kernels.h"

#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/kernels.cc"
#include <hwy/foreach_target.h>

#include "simd/vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::berd::HWY_NAMESPACE {
namespace {

cfloat dot(samples_in a, samples_in b, int count)
{
    complex even{}, odd{}; // two sums hide the latency of one
    int i = 0;
    for (; i + 2 * width <= count; i += 2 * width) {
        even = add_conj_product(even, load(a, i), load(b, i));
        odd = add_conj_product(odd, load(a, i + width), load(b, i + width));
    }
    for (; i < count; i += width)
        even = add_conj_product(even, first(count - i, load(a, i)), load(b, i));
    return total(even + odd);
}

kernel::magnitudes measure(const float* x, int count)
{
    real even = all(0), odd = all(0), top = all(0);
    int i = 0;
    for (; i + 2 * width <= count; i += 2 * width) {
        const real a = load(x + i), b = load(x + i + width);
        even = hn::MulAdd(a, a, even), odd = hn::MulAdd(b, b, odd);
        top = hn::Max(top, hn::Max(hn::Abs(a), hn::Abs(b)));
    }
    kernel::magnitudes found{ total(even + odd), hn::GetLane(hn::MaxOfLanes(real_tag{}, top)) };
    for (; i < count; ++i)
        found = { found.squares + x[i] * x[i], std::max(found.largest, std::abs(x[i])) };
    return found;
}

float sum(const float* x, int count)
{
    real even = all(0), odd = all(0);
    int i = 0;
    for (; i + 2 * width <= count; i += 2 * width)
        even = even + load(x + i), odd = odd + load(x + i + width);
    for (; i < count; i += width)
        even = even + first(count - i, load(x + i));
    return total(even + odd);
}

void spin(samples_in x, int count, cfloat factor, double step, samples_out out, bool mirror)
{
    const real sign = all(mirror ? -1.F : 1.F);
    if (step == 0) {
        for (int i = 0; i < count; i += width)
            store(complex{ load(x.re + i), load(x.im + i) * sign } * all(factor), out, i,
                  count - i);
        return;
    }
    const auto turn = std::polar(1.0, step);
    std::complex<double> stride = 1, phasor = factor;
    float re[width], im[width];
    for (int lane = 0; lane < width; ++lane, stride *= turn)
        samples_out{ re, im }.set(lane, cfloat(stride));
    const complex ramp{ load(re), load(im) };
    for (int i = 0; i < count; i += width, phasor *= stride) {
        const complex in = load(x, i);
        store(complex{ in.re, in.im * sign } * (ramp * all(cfloat(phasor))), out, i, count - i);
    }
}

void multiply(samples_in a, samples_in b, int count, samples_out out, bool conjugate)
{
    for (int i = 0; i < count; i += width)
        store((conjugate ? conj(load(a, i)) : load(a, i)) * load(b, i), out, i, count - i);
}

void add_filtered(samples_in x, std::span<const cfloat> taps, int count, samples_out out)
{
    constexpr int together = 4; // vectors, whose sums hide each other's latency
    int i = 0;
    for (; i + together * width <= count; i += together * width) {
        complex sums[together];
        for (int v = 0; v < together; ++v)
            sums[v] = load(out, i + v * width);
        for (int l = 0; l < std::ssize(taps); ++l) {
            const complex tap = all(taps[l]);
            for (int v = 0; v < together; ++v)
                sums[v] = add_product(sums[v], tap, load(x, i + v * width - l));
        }
        for (int v = 0; v < together; ++v)
            store(sums[v], out, i + v * width, width);
    }
    for (; i < count; i += width) {
        complex sum = load(out, i);
        for (int l = 0; l < std::ssize(taps); ++l)
            sum = add_product(sum, all(taps[l]), load(x, i - l));
        store(sum, out, i, count - i);
    }
}

void normalize(samples_in x, int count, cfloat offset, float gain, samples_out out)
{
    const auto cut = [](real v) HWY_ATTR {
        return hn::IfThenElseZero(hn::Abs(v) < all(1e5F), hn::Min(hn::Max(v, all(-100)), all(100)));
    };
    for (int i = 0; i < count; i += width) {
        const complex scaled = (load(x, i) - all(offset)) * all(gain);
        store(complex{ cut(scaled.re), cut(scaled.im) }, out, i, count - i);
    }
}

} // namespace
} // namespace gr::berd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::berd {

HWY_EXPORT(dot);
HWY_EXPORT(measure);
HWY_EXPORT(sum);
HWY_EXPORT(spin);
HWY_EXPORT(multiply);
HWY_EXPORT(add_filtered);
HWY_EXPORT(normalize);

cfloat kernel::dot(samples_in a, samples_in b, int count)
{
    return HWY_DYNAMIC_DISPATCH(dot)(a, b, count);
}

float kernel::energy(samples_in x, int count) { return dot(x, x, count).real(); }

kernel::magnitudes kernel::measure(std::span<const cfloat> x)
{
    return HWY_DYNAMIC_DISPATCH(measure)(reinterpret_cast<const float*>(x.data()),
                                         2 * static_cast<int>(x.size()));
}

void kernel::interleave(samples_in x, float gain, std::span<cfloat> out)
{
    auto* const parts = reinterpret_cast<float*>(out.data());
    for (std::size_t i = 0; i < out.size(); ++i)
        parts[2 * i] = x.re[i] * gain, parts[2 * i + 1] = x.im[i] * gain;
}

float kernel::sum(const float* x, int count) { return HWY_DYNAMIC_DISPATCH(sum)(x, count); }

float kernel::sum(std::span<const float> x) { return sum(x.data(), static_cast<int>(x.size())); }

float kernel::dot(std::span<const float> a, std::span<const float> b)
{
    const int half = static_cast<int>(a.size()) / 2;
    return dot({ a.data(), a.data() + half }, { b.data(), b.data() + half }, half).real();
}

cfloat kernel::sum(samples_in x, int count) { return { sum(x.re, count), sum(x.im, count) }; }

void kernel::spin(samples_in x, int count, cfloat factor, double step, samples_out out, bool mirror)
{
    HWY_DYNAMIC_DISPATCH(spin)(x, count, factor, step, out, mirror);
}

void kernel::chirp(samples_out x, int count, double phase, double step, double drift)
{
    // In radians: how far the phase may bend within a piece that is taken as straight.
    constexpr double most_bend = 1e-3, bend_of_drift = 8;
    constexpr int least_piece = 16;
    const double straight = std::sqrt(bend_of_drift * most_bend / std::abs(drift));
    const int piece = straight < count
                          ? std::max(static_cast<int>(straight) / least_piece, 1) * least_piece
                          : count;
    for (int i = 0; i < count; i += piece) {
        const double angle =
            std::remainder(phase + i * (step + drift * i / 2), 2 * std::numbers::pi);
        spin(x + i, std::min(piece, count - i), std::polar(1.F, static_cast<float>(angle)),
             step + drift * (i + piece / 2.0), x + i);
    }
}

void kernel::multiply(samples_in a, samples_in b, int count, samples_out out, bool conjugate)
{
    HWY_DYNAMIC_DISPATCH(multiply)(a, b, count, out, conjugate);
}

void kernel::add_filtered(samples_in x, std::span<const cfloat> taps, int count, samples_out out)
{
    HWY_DYNAMIC_DISPATCH(add_filtered)(x, taps, count, out);
}

void kernel::normalize(samples_in x, int count, cfloat offset, float gain, samples_out out)
{
    HWY_DYNAMIC_DISPATCH(normalize)(x, count, offset, gain, out);
}

} // namespace gr::berd
#endif
