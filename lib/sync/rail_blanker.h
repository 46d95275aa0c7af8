// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/api.h>

#include <algorithm>
#include <cstring>
#include <span>

namespace gr::berd {

/// Zeroes loud runs of equal samples, as from a converter that is stuck at its rail. They would
/// pass for DC and for the signal's level, and so spoil words that they do not touch.
class rail_blanker
{
public:
    void blank(std::span<cfloat> samples)
    {
        if (samples.empty())
            return;
        if (!has_repeat(samples)) {
            for (auto i = probe_interval - 1 - d_count % probe_interval; i < samples.size();
                 i += probe_interval)
                probe(samples[i]);
            d_count += samples.size(), d_run = 0, d_last = samples.back();
            return;
        }
        for (cfloat& value : samples) {
            d_run = value == d_last ? std::min(d_run + 1, shortest) : 0;
            d_last = value;
            if (d_run == shortest && power_of(value) > loud * d_power)
                value = 0;
            else if (++d_count % probe_interval == 0)
                probe(value);
        }
    }

private:
    /// Repeats. Even noise of two bits a part makes so many less than once in 1e7 samples.
    static constexpr int shortest = 8;

    /// Over the mean power: 5 dB, which a constant envelope or DC alone does not reach.
    static constexpr double loud = 3;

    /// The mean power is that of one sample in 16, for speed, and remembers 64 of those. It can
    /// only double with each, so it grows from a seed.
    static constexpr unsigned probe_interval = 16;
    static constexpr double memory = 64, seed = 1e-9;

    static double power_of(cfloat value) { return std::norm(std::complex<double>(value)); }

    /// No one sample, nor a NaN, may move the mean far.
    void probe(cfloat value)
    {
        d_power += (std::min(memory * d_power + seed, power_of(value)) - d_power) / memory;
    }

    /// Whether a run may be under way. A long one holds two equal samples at some fourth place.
    bool has_repeat(std::span<const cfloat> samples) const
    {
        bool found = samples.front() == d_last;
        for (std::size_t i = samples.size() - 1; i > 0; i -= std::min<std::size_t>(i, shortest / 2))
            found |= std::memcmp(&samples[i], &samples[i - 1], sizeof(cfloat)) == 0;
        return found;
    }

    cfloat d_last = 0;
    int d_run = 0;
    std::size_t d_count = 0;
    double d_power = 0;
};

} // namespace gr::berd
