// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/receiver.h>
#include <gnuradio/berd/report.h>

#include <deque>

namespace gr::berd {

class logbook;

/// A receiver that obeys symbol clocks, and reports its findings in raw samples and times.
class BERD_API bank
{
public:
    /// A bank that shares its samples, for a joint re-detection, must have one receiver.
    explicit bank(const receiver_config& config, bool share_samples = false);
    ~bank();

    /// Takes the next samples, K to a symbol, and their clocks in order. A clock's `symbol`
    /// counts as position() does.
    void push(std::span<const cfloat> samples, std::span<const symbol_clock> clocks = {});

    /// Passes over symbols that there is no time for, and counts the drop.
    void drop(std::int64_t symbols, std::span<const symbol_clock> clocks = {});

    /// Decodes all that is held; the next report is the last. More samples may still follow.
    void flush();

    report take();

    /// Symbols pushed or dropped so far.
    std::int64_t position() const { return d_position; }

    /// For hurry(), prefer() and set_candidates().
    receiver& decoder() { return d_receiver; }

private:
    void advance(std::int64_t symbols, const cfloat* samples);
    void pass(std::int64_t symbols, const cfloat* samples);
    bool is_routine(const symbol_clock& clock) const;
    void obey(symbol_clock clock);
    void interrupt();
    void collect();

    receiver d_receiver;
    int d_receivers;
    bool d_shares;
    std::unique_ptr<logbook> d_log;
    std::deque<symbol_clock> d_due;
    symbol_clock d_told; ///< the last whose pace the receiver has
    std::vector<excerpt> d_excerpts;
    std::int64_t d_position = 0;
    std::int64_t d_unseen = 0; ///< symbols that the receiver has yet to be told it missed
    bool d_idle = false, d_last = false;
};

} // namespace gr::berd
