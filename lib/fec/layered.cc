// SPDX-License-Identifier: GPL-3.0-or-later
#include "fec/layered.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "fec/layered.cc"
#include <hwy/foreach_target.h>

#include "simd/vector-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::berd::HWY_NAMESPACE {
namespace {

/// As many rows of one band as a vector holds.
template <typename Message>
struct row_group {
    using tag = hn::CappedTag<std::remove_const_t<Message>, layered::lanes<Message>>;
    using vector = hn::Vec<tag>;
    static constexpr int lanes = static_cast<int>(hn::MaxLanes(tag{}));

    Message* beliefs;
    const circulant_form::edge* edges;
    int degree, size, stride, first_row, rows;

    HWY_INLINE auto in_use() const { return hn::FirstN(tag{}, std::min(rows, lanes)); }

    HWY_INLINE int shift(int edge) const
    {
        const int moved = edges[edge].shift + first_row;
        return moved < size ? moved : moved - size;
    }

    HWY_INLINE vector read(int edge) const
    {
        return hn::LoadU(tag{}, beliefs + edges[edge].block * stride + shift(edge));
    }

    /// Changes the beliefs on an edge, and their copies. It reads them anew, because two edges of
    /// a band may share a block. In a block shorter than a vector, each store covers the stale
    /// lanes of the one before.
    template <typename Change>
    HWY_INLINE void change(int edge, Change change) const
    {
        const int at = shift(edge);
        Message* place = beliefs + edges[edge].block * stride + at;
        const vector values = change(hn::LoadU(tag{}, place));
        hn::StoreU(values, tag{}, place - (at + lanes > size ? size : 0));
        hn::StoreU(values, tag{}, place);
        hn::StoreU(values, tag{}, place + (at < lanes ? size : 0));
    }
};

/// Visits the groups in order until `visit` returns false.
template <typename Message, typename Visit>
HWY_INLINE bool for_each_group(const circulant_form& form, Message* beliefs, Visit visit)
{
    const int size = form.size, start = layered::block_start<Message>(form, 0);
    const int stride = layered::block_start<Message>(form, 1) - start;
    for (const auto [rows, first_edge, degree] : form.bands) {
        const auto* edges = &form.edges[first_edge];
        for (int row = 0; row < rows; row += row_group<Message>::lanes)
            if (!visit(row_group<Message>{ beliefs + start, edges, degree, size, stride, row,
                                           rows - row }))
                return false;
    }
    return true;
}

void min_sum_pass(const circulant_form& form, std::int8_t* beliefs, std::int8_t* messages,
                  std::int8_t* scratch)
{
    using group = row_group<std::int8_t>;
    const group::tag d;
    // Messages stay well under the beliefs' range, so that saturation cannot flip a sign.
    const auto zero = hn::Zero(d), offset = hn::Set(d, 2), largest = hn::Set(d, 33);
    const auto lowest = hn::Set(d, -127);
    for_each_group(form, beliefs, [&](const group rows) HWY_ATTR {
        auto least = largest, second = largest, signs = zero;
        std::int8_t *const sent = messages, *const heard = scratch;
        for (int e = 0; e < rows.degree; ++e) {
            const auto old = hn::LoadU(d, sent + e * group::lanes);
            const auto in = hn::Max(hn::SaturatedSub(rows.read(e), old), lowest);
            hn::StoreU(in, d, heard + e * group::lanes);
            second = hn::Min(second, hn::Max(least, hn::Abs(in)));
            least = hn::Min(least, hn::Abs(in));
            signs = hn::Xor(signs, in);
        }
        const auto to_most = hn::IfThenElseZero(rows.in_use(), hn::Max(least - offset, zero));
        const auto to_least = hn::IfThenElseZero(rows.in_use(), hn::Max(second - offset, zero));
        for (int e = 0; e < rows.degree; ++e) {
            const auto old = hn::LoadU(d, sent + e * group::lanes);
            const auto in = hn::LoadU(d, heard + e * group::lanes);
            const auto strength = hn::IfThenElse(hn::Abs(in) == least, to_least, to_most);
            const auto negative = hn::VecFromMask(d, hn::Xor(signs, in) < zero);
            const auto out = hn::Xor(strength, negative) - negative;
            hn::StoreU(out, d, sent + e * group::lanes);
            rows.change(e, [&](auto belief) HWY_ATTR {
                return hn::SaturatedAdd(hn::SaturatedSub(belief, old), out);
            });
        }
        messages += rows.degree * group::lanes;
        return true;
    });
}

void sum_product_pass(const circulant_form& form, float* beliefs, float* messages, float* scratch)
{
    for_each_group(form, beliefs, [&](const row_group<float> rows) HWY_ATTR {
        // Products from both ends need no division, so a punctured bit stays exactly unknown.
        float *const sent = messages, *const soft = scratch;
        float* const before = scratch + rows.degree * width;
        real product = first(rows.rows, all(0.9999995F));
        for (int e = 0; e < rows.degree; ++e) {
            const real in = soft_bit(rows.read(e) - load(sent + e * width));
            store(in, soft + e * width);
            store(product, before + e * width);
            product = product * in;
        }
        product = all(1);
        for (int e = rows.degree - 1; e >= 0; --e) {
            const real others = product * load(before + e * width);
            const real out = fast_log_ratio(all(1) + others, all(1) - others);
            const real step = out - load(sent + e * width);
            store(out, sent + e * width);
            rows.change(e, [&](real belief) HWY_ATTR { return belief + step; });
            product = product * load(soft + e * width);
        }
        messages += rows.degree * width;
        return true;
    });
}

template <typename Message>
HWY_INLINE bool all_hold(const circulant_form& form, const Message* beliefs)
{
    const typename row_group<const Message>::tag d;
    return for_each_group(form, beliefs, [&](const row_group<const Message> rows) HWY_ATTR {
        auto odd = hn::FirstN(d, 0), undecided = odd;
        for (int e = 0; e < rows.degree; ++e) {
            odd = hn::Xor(odd, rows.read(e) < hn::Zero(d));
            undecided = hn::Or(undecided, rows.read(e) == hn::Zero(d));
        }
        return hn::AllFalse(d, hn::And(rows.in_use(), hn::Or(odd, undecided)));
    });
}

bool min_sum_satisfied(const circulant_form& form, const std::int8_t* beliefs)
{
    return all_hold(form, beliefs);
}

bool sum_product_satisfied(const circulant_form& form, const float* beliefs)
{
    return all_hold(form, beliefs);
}

void quantize(const llr* values, int count, std::int8_t* out)
{
    constexpr float top = 63;
    const hn::Rebind<std::int8_t, real_tag> bytes;
    int i = 0;
    for (; i + width <= count; i += width) {
        const real steps = load(values + i) * all(layered::steps_per_nat);
        const auto rounded = hn::NearestInt(hn::Min(hn::Max(steps, all(-top)), all(top)));
        hn::StoreU(hn::DemoteTo(bytes, rounded), bytes, out + i);
    }
    for (; i < count; ++i)
        out[i] = static_cast<std::int8_t>(
            std::lrint(std::clamp(values[i] * layered::steps_per_nat, -top, top)));
}

} // namespace
} // namespace gr::berd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::berd {

HWY_EXPORT(quantize);
HWY_EXPORT(min_sum_pass);
HWY_EXPORT(sum_product_pass);
HWY_EXPORT(min_sum_satisfied);
HWY_EXPORT(sum_product_satisfied);

void layered::quantize(const llr* values, int count, std::int8_t* out)
{
    HWY_DYNAMIC_DISPATCH(quantize)(values, count, out);
}

void layered::pass(const circulant_form& form, std::int8_t* beliefs, std::int8_t* messages,
                   std::int8_t* scratch)
{
    HWY_DYNAMIC_DISPATCH(min_sum_pass)(form, beliefs, messages, scratch);
}

void layered::pass(const circulant_form& form, float* beliefs, float* messages, float* scratch)
{
    HWY_DYNAMIC_DISPATCH(sum_product_pass)(form, beliefs, messages, scratch);
}

bool layered::satisfied(const circulant_form& form, const std::int8_t* beliefs)
{
    return HWY_DYNAMIC_DISPATCH(min_sum_satisfied)(form, beliefs);
}

bool layered::satisfied(const circulant_form& form, const float* beliefs)
{
    return HWY_DYNAMIC_DISPATCH(sum_product_satisfied)(form, beliefs);
}

} // namespace gr::berd
#endif
