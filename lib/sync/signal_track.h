// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/signal_meter.h"
#include "sync/symbol_writer.h"

#include <deque>

namespace gr::berd {

/// A signal that is being sampled, and those of its symbols that are not yet given out.
///
/// It sums the evidence that the symbol-rate line is gone, and starts over whenever the sum falls
/// to zero (Page's test). Symbols are held back while the sum is positive, so a signal that has
/// ended can be cut where the evidence began.
class signal_track
{
public:
    /// The samples before `done` are dealt with, and the signal is known to last until `known`.
    signal_track(symbol_sampler sampler, std::int64_t done, std::int64_t known)
        : d_sampler(std::move(sampler)), d_done(done), d_known_until(known)
    {
    }

    const symbol_sampler& sampler() const { return d_sampler; }

    /// The sample up to which symbols have been given out with the line there.
    std::int64_t done() const { return d_done; }
    std::int64_t known_until() const { return d_known_until; }

    /// Samples one more step, and gives out what is held unless the line may be gone.
    void step(const signal_meter& meter, symbol_writer& out);

    /// Whether the line seems gone, so that second_look() must come before any other step.
    bool seems_lost() const;

    /// The samples that a second look measures.
    stretch suspect_part() const;

    enum class verdict {
        goes_on,
        has_power, ///< it is taken to go on, though no line shows
        ended,
    };

    /// Gives out those of the held symbols that are the signal's, and drops the rest. `sps` is the
    /// user's hint, or 0.
    verdict second_look(const signal_meter& meter, double sps, symbol_writer& out);

    /// Gives out all that is held.
    void release(symbol_writer& out) { release(d_held.size(), out); }

private:
    struct held_step {
        symbol_clock clock;
        bool has_power;
    };

    void release(std::size_t steps, symbol_writer& out);
    void follow_drift(const signal_meter& meter);

    symbol_sampler d_sampler;
    std::int64_t d_done, d_known_until;
    std::vector<held_step> d_held;
    std::vector<cfloat> d_held_symbols;
    std::deque<cfloat> d_lines; ///< of the last steps
    float d_highest_line = 0;   ///< over the power
    bool d_has_faded = false;
    float d_loss_evidence = 0;       ///< in nats
    int d_since_measured = 0;        ///< symbols
    std::int64_t d_steady_steps = 0; ///< since there was any doubt of the signal
};

} // namespace gr::berd
