// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/symbol_clock.h>

#include <deque>

namespace gr::berd {

/// Tells the raw sample and the time of any recent symbol, from the clocks of one stream.
class timeline
{
public:
    struct point {
        symbol_clock clock;
        double cycles = 0; ///< of carrier removed, from some origin before the last break
    };

    /// Clocks come in order. Any kind but `none` is a break, and the past is forgotten.
    void add(const symbol_clock& clock);

    point at(std::int64_t symbol) const;

private:
    std::deque<point> d_points{ point{} };
};

} // namespace gr::berd
