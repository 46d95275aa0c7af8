// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/sample_store.h"

#include <cmath>

namespace gr::berd {

void sample_store::append(std::span<const cfloat> interleaved)
{
    const int planes = 2 * receivers(), held = d_held.size();
    const int count = static_cast<int>(interleaved.size()) / receivers();
    constexpr float largest = 1e37F; // a sum of a few is still finite
    const auto finite = [](float value) { return std::abs(value) < largest ? value : 0; };
    for (int plane = 0; plane < planes; plane += 2) {
        d_planes[plane].resize(held + count), d_planes[plane + 1].resize(held + count);
        float* __restrict re = &d_planes[plane][held], * __restrict im = &d_planes[plane + 1][held];
        const auto* values = reinterpret_cast<const float*>(interleaved.data()) + plane;
        for (int i = 0; i < count; ++i)
            re[i] = finite(values[i * planes]), im[i] = finite(values[i * planes + 1]);
    }
    d_held.end += count;
}

void sample_store::release(std::int64_t index)
{
    // Moving only when two thirds are stale costs each sample half a move.
    const auto stale = static_cast<int>(std::min(index, d_held.end) - d_held.begin);
    if (stale <= 2 * (d_held.size() - stale))
        return;
    for (auto& plane : d_planes)
        std::copy(plane.data() + stale, plane.data() + d_held.size(), plane.data());
    d_held.begin += stale;
    d_missing.erase(d_missing.begin(), d_missing.lower_bound(d_held.begin));
}

void sample_store::copy(int receiver, stretch part, samples& out) const
{
    const stretch there = part.within(d_held);
    there.size() == part.size() ? out.resize(part.size()) : out.zero(part.size());
    if (there.size() == 0)
        return;
    const auto to = out.at(static_cast<int>(there.begin - part.begin));
    std::copy_n(at(receiver, there.begin).re, there.size(), to.re);
    std::copy_n(at(receiver, there.begin).im, there.size(), to.im);
}

int sample_store::count_missing(stretch part) const
{
    return static_cast<int>(
        std::distance(d_missing.lower_bound(part.begin), d_missing.lower_bound(part.end)));
}

void sample_store::restart(std::int64_t index)
{
    d_held = { index, index };
    d_missing.clear();
}

} // namespace gr::berd
