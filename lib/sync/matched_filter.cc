// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/matched_filter.h"

#include <cmath>
#include <numbers>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "sync/matched_filter.cc"
#include <hwy/foreach_target.h>

#include "simd/vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::berd::HWY_NAMESPACE {
namespace {

void read_polyphase(const float* table, int length, int phases, samples_in in, double first,
                    double step, int count, samples_out out)
{
    // Instants are in fixed point. A vector of outputs is summed together.
    constexpr int point = 32;
    constexpr std::int64_t one = std::int64_t{ 1 } << point;
    const std::int64_t start = std::llround(first * one), stride = std::llround(step * one);
    for (int i = 0; i < count; i += width) {
        real re[width], im[width];
        for (int lane = 0; lane < width; ++lane) {
            const std::int64_t instant = start + stride * std::min(i + lane, count - 1);
            const float* taps =
                table + length * (((instant & (one - 1)) * phases + one / 2) >> point);
            const samples_in from = in + (static_cast<int>(instant >> point) - length / 2 + 1);
            complex sum = load(from, 0) * load(taps);
            for (int t = width; t < length; t += width) {
                sum.re = hn::MulAdd(load(taps + t), load(from.re + t), sum.re);
                sum.im = hn::MulAdd(load(taps + t), load(from.im + t), sum.im);
            }
            re[lane] = sum.re, im[lane] = sum.im;
        }
        store(complex{ totals(re), totals(im) }, out, i, count - i);
    }
}

} // namespace
} // namespace gr::berd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::berd {

HWY_EXPORT(read_polyphase);

namespace {

/// The filter spans this many symbols over the roll-off, and some more. The tails that it cuts off
/// are then under -40 dB.
constexpr double span_by_rolloff = 3, span_margin = 5;

/// Its length is a multiple of the widest vector.
constexpr int widest_vector = 8;

/// Instants a symbol that the table holds, at least: an instant is then right to 1/256 of a symbol.
constexpr double instants_per_symbol = 128;

/// At `t` symbols from its peak.
double root_raised_cosine(double t, double rolloff)
{
    using std::numbers::pi;
    constexpr double nudge = 1e-6; // symbols, off the removable singularities
    t += nudge;
    const double top =
        std::sin(pi * t * (1 - rolloff)) + 4 * rolloff * t * std::cos(pi * t * (1 + rolloff));
    return top / (pi * t * (1 - std::norm(4 * rolloff * t)));
}

} // namespace

matched_filter::matched_filter(double sps, double rolloff)
    : d_length(
          (static_cast<int>(sps * (span_by_rolloff / rolloff + span_margin) - 1) / widest_vector +
           1) *
          widest_vector),
      d_phases(static_cast<int>(instants_per_symbol / sps) + 1)
{
    for (int phase = 0; phase <= d_phases; ++phase)
        for (int tap = 1 - d_length / 2; tap <= d_length / 2; ++tap) {
            const double t = (tap - static_cast<double>(phase) / d_phases) / sps;
            d_taps.push_back(static_cast<float>(root_raised_cosine(t, rolloff) / std::sqrt(sps)));
        }
}

void matched_filter::read(samples_in in, double first, double step, int count,
                          samples_out out) const
{
    HWY_DYNAMIC_DISPATCH(read_polyphase)
    (d_taps.data(), d_length, d_phases, in, first, step, count, out);
}

} // namespace gr::berd
#endif
