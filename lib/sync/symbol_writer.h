// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/symbol_clock.h>

#include <span>
#include <utility>

namespace gr::berd {

/// Gathers a front end's output, and stamps it with clocks and the source's time.
class symbol_writer
{
public:
    explicit symbol_writer(double sample_rate) : d_sample_rate(sample_rate) {}

    double sample_rate() const { return d_sample_rate; }
    void set_sample_rate(double hertz);

    /// Ties a raw sample to a time, or unties all.
    void set_time(std::int64_t sample, std::optional<timestamp> time);

    /// By how many samples a time misses the one that is expected there, if any is.
    std::optional<double> time_error(std::int64_t sample, timestamp time) const;

    /// Applies to the next items. A gap is the receiver's own if it `dropped` samples.
    void announce(symbol_clock::event kind, std::int64_t dropped = 0);

    /// `clock` describes the first item. It is passed on only where it is news.
    void write(symbol_clock clock, std::span<const cfloat> items);

    /// An item that only says that nothing will come from before `sample`.
    void mark(symbol_clock::event kind, std::int64_t sample, std::int64_t dropped = 0);

    symbol_run take()
    {
        symbol_run run = std::exchange(d_out, {});
        d_out.samples.reserve(run.samples.size() + run.samples.size() / 2); // for a like run
        return run;
    }

private:
    std::optional<timestamp> time_at(double sample) const;
    bool is_stale(const symbol_clock& now) const;

    symbol_run d_out;
    std::int64_t d_items = 0;
    symbol_clock d_last, d_announced;
    double d_sample_rate;
    bool d_clock_due = d_sample_rate > 0;
    std::optional<timestamp> d_time;
    std::int64_t d_time_sample = 0;
};

} // namespace gr::berd
