// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/sample_store.h"

#include <cmath>

namespace gr::berd {

void sample_store::append(std::span<const cfloat> interleaved)
{
    const int planes = 2 * receivers(), held = d_held.size();
    const int count = static_cast<int>(interleaved.size()) / receivers();
    const auto* values = reinterpret_cast<const float*>(interleaved.data());
    for (int plane = 0; plane < planes; ++plane) {
        d_planes[plane].resize(held + count);
        float* __restrict out = &d_planes[plane][held];
        for (int i = 0; i < count; ++i) {
            const float value = values[i * planes + plane];
            out[i] = std::abs(value) < 1e37F ? value : 0;
        }
    }
    d_held.end += count;
}

void sample_store::release(std::int64_t index)
{
    // Moving only when half is stale costs each sample one move.
    const auto stale = static_cast<int>(std::min(index, d_held.end) - d_held.begin);
    if (stale <= d_held.size() / 2)
        return;
    for (auto& plane : d_planes)
        std::copy(plane.data() + stale, plane.data() + d_held.size(), plane.data());
    d_held.begin += stale;
}

void sample_store::restart(std::int64_t index) { d_held = { index, index }; }

} // namespace gr::berd
