// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/api.h>

#include <span>
#include <utility>
#include <vector>

namespace gr::berd {

float mean_power(std::span<const cfloat> piece);

/// Zeroes short runs of samples far above the level around them, as from ignition or a power
/// supply.
///
/// A loud sample waits for those after it, which tell an impulse from the start of a burst.
class impulse_blanker
{
public:
    /// Appends to `out` those samples, of these and earlier ones, that are decided.
    void push(std::span<const cfloat> samples, std::vector<cfloat>& out);

    /// Appends the rest, as they are.
    void flush(std::vector<cfloat>& out);

    std::int64_t held() const { return std::ssize(d_held); }

    /// Where in `out` it has put zeros since it was last asked.
    std::vector<int> take_blanked() { return std::exchange(d_blanked, {}); }

private:
    bool is_loud(std::span<const cfloat> piece) const;

    std::vector<cfloat> d_held;
    int d_wary_pieces = 0;
    float d_power = 0;
    std::vector<int> d_blanked;
};

} // namespace gr::berd
