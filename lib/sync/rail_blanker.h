// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/api.h>

#include <algorithm>
#include <span>

namespace gr::berd {

/// Zeroes loud runs of equal samples, as from a converter that is stuck at its rail. They would
/// pass for DC and for the signal's level, and so spoil words that they do not touch.
class rail_blanker
{
public:
    void blank(std::span<cfloat> samples)
    {
        for (cfloat& value : samples) {
            d_run = value == d_last ? std::min(d_run + 1, shortest) : 0;
            d_last = value;
            if (d_run == shortest && std::norm(std::complex<double>(value)) > 3 * d_power)
                value = 0;
            else if (++d_count % 16 == 0) // no one sample, nor a NaN, may move it far
                d_power += (std::min(64 * d_power + 1e-9, std::norm(std::complex<double>(value))) -
                            d_power) /
                           64;
        }
    }

private:
    static constexpr int shortest = 8;
    cfloat d_last = 0;
    int d_run = 0;
    unsigned d_count = 0;
    double d_power = 0;
};

} // namespace gr::berd
