// SPDX-License-Identifier: GPL-3.0-or-later
// What the kernels share. Highway includes this once for each instruction set.
#if defined(BERD_VECTOR_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BERD_VECTOR_INL_H
#undef BERD_VECTOR_INL_H
#else
#define BERD_VECTOR_INL_H
#endif

#include <hwy/highway.h>

#include <complex>

HWY_BEFORE_NAMESPACE();
namespace gr::berd::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using real_tag = hn::CappedTag<float, 8>;
using real = hn::Vec<real_tag>;
constexpr int width = static_cast<int>(hn::MaxLanes(real_tag{}));

HWY_INLINE real all(float value) { return hn::Set(real_tag{}, value); }
HWY_INLINE real load(const float* from) { return hn::LoadU(real_tag{}, from); }
HWY_INLINE void store(real values, float* to) { hn::StoreU(values, real_tag{}, to); }
HWY_INLINE float total(real values) { return hn::GetLane(hn::SumOfLanes(real_tag{}, values)); }

/// `values` in the first `count` lanes, and `rest` in the others.
HWY_INLINE real first(int count, real values, real rest = all(0))
{
    return hn::IfThenElse(hn::FirstN(real_tag{}, count < width ? count : width), values, rest);
}

/// Stores the first `count` lanes, and leaves what follows as it was.
HWY_INLINE void store(real values, float* to, int count)
{
    store(count < width ? first(count, values, load(to)) : values, to);
}

HWY_INLINE void transpose([[maybe_unused]] real (&rows)[width])
{
#if HWY_TARGET != HWY_SCALAR
    const real_tag d;
    constexpr int block = 4; // lanes in 128 bits, within which the interleaves work
    for (real* v = rows; v < rows + width; v += block) {
        const real a = hn::InterleaveLower(d, v[0], v[2]), b = hn::InterleaveUpper(d, v[0], v[2]);
        const real c = hn::InterleaveLower(d, v[1], v[3]), e = hn::InterleaveUpper(d, v[1], v[3]);
        v[0] = hn::InterleaveLower(d, a, c), v[1] = hn::InterleaveUpper(d, a, c);
        v[2] = hn::InterleaveLower(d, b, e), v[3] = hn::InterleaveUpper(d, b, e);
    }
    for (int i = 0; i + block < width; ++i) {
        const real lower = hn::ConcatLowerLower(d, rows[i + block], rows[i]);
        rows[i + block] = hn::ConcatUpperUpper(d, rows[i + block], rows[i]);
        rows[i] = lower;
    }
#endif
}

/// Lane i is the total of row i.
HWY_INLINE real totals(const real (&rows)[width])
{
#if HWY_TARGET == HWY_SCALAR
    return rows[0];
#else
    const real_tag d;
    const auto fold = [&](real a, real b) HWY_ATTR {
        return hn::InterleaveLower(d, a, b) + hn::InterleaveUpper(d, a, b);
    };
    const auto of_block = [&](const real* v) HWY_ATTR { // within each 128 bits
        return fold(fold(v[0], v[2]), fold(v[1], v[3]));
    };
    constexpr int block = 4;
    if constexpr (width == block)
        return of_block(rows);
    const real low = of_block(rows), high = of_block(rows + (width - block));
    return hn::ConcatLowerLower(d, high, low) + hn::ConcatUpperUpper(d, high, low);
#endif
}

// Highway's own Exp and Log are exact to the last bit, and three times the work. Soft decisions
// need four digits.

/// e^x for x < 80, to a relative 6e-5. Below -60 it stays at e^-60.
HWY_INLINE real fast_exp(real x)
{
    const hn::RebindToSigned<real_tag> integers;
    x = hn::Max(x, all(-60)) * all(1.44269504F);
    const auto power = hn::NearestInt(x);
    const real f = x - hn::ConvertTo(real_tag{}, power);
    real series = hn::MulAdd(f, all(0.00961813F), all(0.05550411F));
    series = hn::MulAdd(f, hn::MulAdd(f, series, all(0.24022651F)), all(0.69314718F));
    series = hn::MulAdd(f, series, all(1));
    return hn::BitCast(real_tag{}, hn::BitCast(integers, series) + hn::ShiftLeft<23>(power));
}

/// ln(a / b) for positive a and b, to 1e-5, with one division.
HWY_INLINE real fast_log_ratio(real a, real b)
{
    const hn::RebindToSigned<real_tag> integers;
    const auto a_bits = hn::BitCast(integers, a), b_bits = hn::BitCast(integers, b);
    const auto power = hn::ShiftRight<23>(a_bits - b_bits + hn::Set(integers, 1 << 22));
    a = hn::BitCast(real_tag{}, a_bits - hn::ShiftLeft<23>(power));
    const real u = (a - b) / (a + b), uu = u * u; // the rest is 2 atanh(u), with |u| <= 0.2
    const real series = hn::MulAdd(uu, hn::MulAdd(uu, all(0.4F), all(2.F / 3)), all(2));
    return hn::MulAdd(hn::ConvertTo(real_tag{}, power), all(0.69314718F), u * series);
}

HWY_INLINE real fast_log(real x) { return fast_log_ratio(x, all(1)); }

/// tanh(llr / 2): the mean of a bit that is sent as +1 or -1.
HWY_INLINE real soft_bit(real llrs)
{
    const real odds = fast_exp(hn::Neg(hn::Abs(llrs)));
    return hn::CopySignToAbs((all(1) - odds) / (all(1) + odds), llrs);
}

/// A vector of complex numbers.
struct complex {
    real re, im;
};

HWY_INLINE complex all(std::complex<float> value)
{
    return { all(value.real()), all(value.imag()) };
}
HWY_INLINE complex operator+(complex a, complex b) { return { a.re + b.re, a.im + b.im }; }
HWY_INLINE complex operator-(complex a, complex b) { return { a.re - b.re, a.im - b.im }; }
HWY_INLINE complex operator*(complex a, real b) { return { a.re * b, a.im * b }; }
HWY_INLINE complex operator*(complex a, complex b)
{
    return { hn::NegMulAdd(a.im, b.im, a.re * b.re), hn::MulAdd(a.im, b.re, a.re * b.im) };
}
HWY_INLINE complex conj(complex a) { return { a.re, hn::Neg(a.im) }; }
HWY_INLINE real norm(complex a) { return hn::MulAdd(a.im, a.im, a.re * a.re); }

/// sum + a b
HWY_INLINE complex add_product(complex sum, complex a, complex b)
{
    return { hn::NegMulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
             hn::MulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im)) };
}

/// sum + conj(a) b
HWY_INLINE complex add_conj_product(complex sum, complex a, complex b)
{
    return { hn::MulAdd(a.im, b.im, hn::MulAdd(a.re, b.re, sum.re)),
             hn::NegMulAdd(a.im, b.re, hn::MulAdd(a.re, b.im, sum.im)) };
}

HWY_INLINE std::complex<float> total(complex a) { return { total(a.re), total(a.im) }; }
HWY_INLINE complex first(int count, complex a)
{
    return { first(count, a.re), first(count, a.im) };
}

/// `Planes` is anything with `re` and `im` pointers.
template <typename Planes>
HWY_INLINE complex load(const Planes& from, int at)
{
    return { load(from.re + at), load(from.im + at) };
}

template <typename Planes>
HWY_INLINE void store(complex values, const Planes& to, int at, int count)
{
    store(values.re, to.re + at, count);
    store(values.im, to.im + at, count);
}

} // namespace gr::berd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
