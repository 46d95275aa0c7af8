// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/evidence.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "modem/evidence.cc"
#include <hwy/foreach_target.h>

#include "simd/vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::berd::HWY_NAMESPACE {
namespace {

template <int Vectors>
HWY_INLINE void weigh_starts(const parity_sketch::word& sketch, int check,
                             const float* const* planes, int at, int count, float* out)
{
    const int checks = static_cast<int>(sketch.checks.size());
    const auto* term = sketch.terms.data() + (check > 0 ? sketch.checks[check - 1].end : 0);
    real sums[Vectors], ratios[Vectors], products[Vectors];
    for (int v = 0; v < Vectors; ++v)
        sums[v] = first(std::max(count - at - v * width, 0), all(0), all(-1e9F));
    while (check < checks) {
        for (auto& ratio : ratios)
            ratio = all(1);
        // One logarithm serves as many checks as cannot underflow.
        for (const int stop = std::min(check + 12, checks); check < stop; ++check) {
            for (auto& product : products)
                product = all(0.98F * sketch.checks[check].sign);
            for (const auto* end = sketch.terms.data() + sketch.checks[check].end; term != end;
                 ++term) {
                const float* soft = planes[term->plane] + term->symbol + at;
                for (int v = 0; v < Vectors; ++v)
                    products[v] = products[v] * load(soft + v * width);
            }
            for (int v = 0; v < Vectors; ++v)
                ratios[v] = hn::MulAdd(ratios[v], products[v], ratios[v]);
        }
        real best = all(-1e9F);
        for (int v = 0; v < Vectors; ++v)
            best = hn::Max(best, sums[v] = sums[v] + fast_log(ratios[v]));
        if (hn::AllTrue(real_tag{}, best < all(evidence::hopeless)))
            break;
    }
    for (int v = 0; v < Vectors; ++v)
        store(hn::Max(sums[v], all(evidence::hopeless)), out + at + v * width);
}

void syndrome(const parity_sketch::word& sketch, bool use_known, const float* const* planes,
              int count, float* out)
{
    const int check = use_known ? 0 : sketch.known;
    int at = 0;
    for (; count - at > 2 * width; at += 4 * width)
        weigh_starts<4>(sketch, check, planes, at, count, out);
    for (; at < count; at += width)
        weigh_starts<1>(sketch, check, planes, at, count, out);
}

evidence::agreement weigh(const llr* signed_llrs, int count)
{
    real gain = all(0), hazard = all(0);
    for (int i = 0; i < count; i += width) {
        // Real noise has heavier tails than the model's, so no one bit may cost more than this.
        const real value = hn::Max(first(count - i, load(signed_llrs + i)), all(-7));
        const real root = fast_exp(hn::Abs(value) * all(-0.5F));
        gain =
            gain + hn::Min(value, all(0)) + fast_log_ratio(all(2), hn::MulAdd(root, root, all(1)));
        hazard = hazard + first(count - i, root);
    }
    return { total(gain), total(hazard) / static_cast<float>(count) };
}

} // namespace
} // namespace gr::berd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::berd {

HWY_EXPORT(syndrome);
HWY_EXPORT(weigh);

void evidence::syndrome(const parity_sketch::word& sketch, bool use_known,
                        const float* const* planes, int count, float* out)
{
    HWY_DYNAMIC_DISPATCH(syndrome)(sketch, use_known, planes, count, out);
}

evidence::agreement evidence::weigh(const llr* signed_llrs, int count)
{
    return HWY_DYNAMIC_DISPATCH(weigh)(signed_llrs, count);
}

} // namespace gr::berd
#endif
