// SPDX-License-Identifier: GPL-3.0-or-later
#include "timeline.h"

#include <algorithm>
#include <cmath>

namespace gr::berd {
namespace {

// The receiver looks back a few frames at most.
constexpr std::int64_t horizon = 16 * std::int64_t{ limit::frame_symbols };
constexpr std::size_t most_points = 1 << 14;

} // namespace

void timeline::add(const symbol_clock& clock)
{
    const double cycles = at(clock.symbol).cycles;
    if (clock.kind != symbol_clock::event::none)
        d_points.clear();
    d_points.push_back({ clock, cycles });
    while (d_points.size() > most_points ||
           (d_points.size() > 1 && d_points[1].clock.symbol < clock.symbol - horizon))
        d_points.pop_front();
}

timeline::point timeline::at(std::int64_t symbol) const
{
    const auto next =
        std::partition_point(d_points.begin() + 1, d_points.end(),
                             [&](const point& p) { return p.clock.symbol <= symbol; });
    auto [clock, cycles] = *(next - 1);
    const double samples = static_cast<double>(symbol - clock.symbol) * clock.samples_per_symbol;
    clock.symbol = symbol;
    clock.kind = symbol_clock::event::none;
    clock.sample += samples;
    if (clock.time && clock.sample_rate > 0)
        clock.time = clock.time->after(samples / clock.sample_rate);
    else if (samples != 0)
        clock.time.reset();
    return { clock, cycles + samples * clock.frequency };
}

} // namespace gr::berd
