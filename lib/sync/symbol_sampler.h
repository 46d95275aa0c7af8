// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer/phase_filter.h"
#include "sync/matched_filter.h"
#include "sync/signal_finder.h"

namespace gr::berd {

/// Mixes a signal down, filters it, and samples it once a symbol, a burst of symbols at a time.
///
/// The filtered signal's power peaks once a symbol (Oerder and Meyr). That line's phase is first
/// fitted over the samples where the signal was found, so no symbol is spent on settling, and then
/// followed by a Kalman filter. Timing and carrier never step.
class symbol_sampler
{
public:
    static constexpr int stride = 128; ///< symbols in a step

    /// Fits the timing in `part`.
    symbol_sampler(const sample_store& store, stretch part, const signal_shape& shape);

    const signal_shape& shape() const { return d_shape; }

    /// Where in `part` the line was.
    stretch extent() const { return d_extent; }

    /// The instant of the next symbol, and the end of the samples that the next step reads.
    double position() const { return d_position; }
    std::int64_t needs() const;

    /// Moves by whole symbols, to just before a sample.
    void seek(double sample);

    /// Whether another has found the same signal, in step with this one.
    bool agrees_with(const symbol_sampler& other) const;

    /// Expects the line and the power that another has measured from now on, and makes for its
    /// carrier.
    void learn_from(const symbol_sampler& other);

    struct reading {
        float doubt; ///< nats for the line being gone
        bool loud;   ///< whether the power is nearer to the signal's than to the noise's
    };

    /// Appends the next symbols, in the raw samples' scale.
    reading step(const sample_store& store, std::vector<cfloat>& out);

private:
    struct envelope {
        cfloat line;
        float power;
    };

    envelope measure(const sample_store& store, double spacing);
    void fit(const std::vector<envelope>& steps, double first);

    signal_shape d_shape;
    matched_filter d_filter;
    stretch d_extent;
    double d_position = 0, d_cycles = 0; ///< the mixer's phase at that instant
    double d_target_frequency;
    carrier d_lateness; ///< of the instants, in radians of the line
    float d_line = 0, d_scatter = 1, d_power = 0;
    samples d_mixed, d_symbols, d_between;
};

} // namespace gr::berd
