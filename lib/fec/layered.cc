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
        if (at + lanes > size)
            hn::StoreU(values, tag{}, place - size);
        hn::StoreU(values, tag{}, place);
        if (at < lanes)
            hn::StoreU(values, tag{}, place + size);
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

/// The offset min-sum rule for a vector of rows, whatever way their beliefs are stored.
class min_sum_rule
{
public:
    using tag = row_group<std::int8_t>::tag;
    using vector = hn::Vec<tag>;

    // Messages stay well under the beliefs' range.
    HWY_INLINE min_sum_rule()
        : d_least(hn::Set(tag{}, 33)), d_second(d_least), d_signs(hn::Zero(tag{}))
    {
    }

    /// Takes in one edge, and gives its belief without the row's last message.
    HWY_INLINE vector hear(vector belief, vector message)
    {
        const vector in = hn::Max(hn::SaturatedSub(belief, message), hn::Set(tag{}, -127));
        d_second = hn::Min(d_second, hn::Max(d_least, hn::Abs(in)));
        d_least = hn::Min(d_least, hn::Abs(in));
        d_signs = hn::Xor(d_signs, in);
        return in;
    }

    HWY_INLINE void conclude(hn::Mask<tag> in_use)
    {
        const vector offset = hn::Set(tag{}, 2);
        d_to_most = hn::IfThenElseZero(in_use, hn::Max(d_least, offset) - offset);
        d_to_least = hn::IfThenElseZero(in_use, hn::Max(d_second, offset) - offset);
    }

    /// Adds the answer for the edge that said `in` to `belief`. The message that is kept is what
    /// the belief really gained: taking back more, after saturation, would flip its sign.
    HWY_INLINE vector answer(vector in, vector belief, std::int8_t* message) const
    {
        const vector strength = hn::IfThenElse(hn::Abs(in) == d_least, d_to_least, d_to_most);
        const vector negative = hn::VecFromMask(tag{}, hn::Xor(d_signs, in) < hn::Zero(tag{}));
        const vector sum = hn::SaturatedAdd(belief, hn::Xor(strength, negative) - negative);
        hn::StoreU(sum - belief, tag{}, message);
        return sum;
    }

private:
    vector d_least, d_second, d_signs, d_to_most, d_to_least;
};

#if HWY_TARGET == HWY_AVX2
/// Where a whole block fits in a vector, a byte shuffle shifts it for less than the unaligned
/// stores cost. Each block then stays as its last band left it, until the pass ends.
void short_block_pass(const circulant_form& form, std::int8_t* beliefs, std::int8_t* messages,
                      std::int8_t* scratch)
{
    const min_sum_rule::tag d;
    const int size = form.size, stride = layered::block_start<std::int8_t>(form, 1) - 32;
    beliefs += layered::block_start<std::int8_t>(form, 0);

    // Lane i of a block shifted by s comes from lane (i + s) % size, in its lower or upper half.
    std::int8_t from_lower[96], from_upper[96];
    const auto lane = hn::Iota(d, 0), upper = hn::VecFromMask(d, lane > hn::Set(d, 15));
    for (int i = 0; i < 64; i += size) {
        hn::StoreU(hn::Or(lane, upper), d, from_lower + i);
        hn::StoreU(hn::Or(lane, hn::Not(upper)), d, from_upper + i);
    }
    const int* turn = form.turns.data();
    const auto turned = [&](int block) HWY_ATTR {
        const int more = *turn++;
        const std::int8_t* values = beliefs + block * stride;
        return hn::Or(
            hn::TableLookupBytesOr0(hn::LoadDup128(d, values), hn::LoadU(d, from_lower + more)),
            hn::TableLookupBytesOr0(hn::LoadDup128(d, values + 16),
                                    hn::LoadU(d, from_upper + more)));
    };

    for (const auto [rows, first_edge, degree] : form.bands) {
        const auto* edges = &form.edges[first_edge];
        min_sum_rule rule;
        for (int e = 0; e < degree; ++e)
            hn::StoreU(rule.hear(turned(edges[e].block), hn::LoadU(d, messages + 32 * e)), d,
                       scratch + 32 * e);
        rule.conclude(hn::FirstN(d, rows));
        for (int e = 0; e < degree; ++e, messages += 32) {
            const auto in = hn::LoadU(d, scratch + 32 * e);
            hn::StoreU(rule.answer(in, in, messages), d, beliefs + edges[e].block * stride);
        }
    }
    for (int block = 0, blocks = form.blocks; block < blocks; ++block) {
        const auto values = turned(block);
        hn::StoreU(values, d, beliefs + block * stride);
        hn::StoreU(values, d, beliefs + block * stride + size);
    }
}
#endif

void min_sum_pass(const circulant_form& form, std::int8_t* beliefs, std::int8_t* messages,
                  std::int8_t* scratch)
{
#if HWY_TARGET == HWY_AVX2
    if (form.size >= 8 && form.size <= 32 && !form.shares_blocks)
        return short_block_pass(form, beliefs, messages, scratch);
#endif
    using group = row_group<std::int8_t>;
    const group::tag d;
    for_each_group(form, beliefs, [&](const group rows) HWY_ATTR {
        std::int8_t *const sent = messages, *const heard = scratch;
        min_sum_rule rule;
        for (int e = 0; e < rows.degree; ++e)
            hn::StoreU(rule.hear(rows.read(e), hn::LoadU(d, sent + e * group::lanes)), d,
                       heard + e * group::lanes);
        rule.conclude(rows.in_use());
        for (int e = 0; e < rows.degree; ++e)
            rows.change(e, [&](auto belief) HWY_ATTR {
                std::int8_t* message = sent + e * group::lanes;
                return rule.answer(hn::LoadU(d, heard + e * group::lanes),
                                   hn::SaturatedSub(belief, hn::LoadU(d, message)), message);
            });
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
    const hn::RebindToSigned<decltype(d)> integers;
    const bool even =
        for_each_group(form, beliefs, [&](const row_group<const Message> rows) HWY_ATTR {
            auto signs = hn::Zero(integers);
            for (int e = 0; e < rows.degree; ++e)
                signs = hn::Xor(signs, hn::BitCast(integers, rows.read(e)));
            return hn::AllFalse(
                d, hn::And(rows.in_use(), hn::RebindMask(d, signs < hn::Zero(integers))));
        });
    if (!even)
        return false;
    // The lanes past a block's end repeat its start, unless it is shorter than they are many.
    const auto own = hn::FirstN(d, std::min<int>(form.size, hn::MaxLanes(d)));
    const int start = layered::block_start<Message>(form, 0),
              stride = layered::block_start<Message>(form, 1) - start;
    auto undecided = hn::FirstN(d, 0);
    for (int block = 0; block < form.blocks; ++block)
        for (int i = 0; i < form.size; i += static_cast<int>(hn::MaxLanes(d)))
            undecided = hn::Or(undecided,
                               hn::LoadU(d, beliefs + start + block * stride + i) == hn::Zero(d));
    return hn::AllFalse(d, hn::And(own, undecided));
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
