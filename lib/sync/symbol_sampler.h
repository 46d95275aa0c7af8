// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer/phase_filter.h"
#include "sync/matched_filter.h"
#include "sync/signal_finder.h"
#include "sync/staggered_lines.h"
#include "sync/timing_fit.h"

namespace gr::berd {

/// How two measurements of a signal differ.
struct signal_difference {
    /// Limits for one and the same signal. They are generous, since a needless restart costs the
    /// receiver its lock, and a timing within a quarter of a symbol is one that the loop pulls in.
    static constexpr double most_rate = 1e-3, most_timing = 0.25, most_carrier = 0.12;

    double rate;    ///< as a share of it
    double timing;  ///< in symbols
    double carrier; ///< in cycles a symbol

    /// Paths that fade move the timing anywhere, and tilt the band, which its carrier is read from.
    bool fading_explains() const
    {
        return std::abs(rate) < most_rate && std::abs(carrier) < 2 * most_carrier;
    }

    bool is_small() const
    {
        return std::abs(rate) < most_rate && std::abs(timing) < most_timing &&
               std::abs(carrier) < most_carrier;
    }
};

/// Mixes a signal down, filters it, and samples it once a symbol, a step of symbols at a time.
///
/// The filtered signal's power peaks once a symbol. That line's phase is first fitted over the
/// samples where the signal was found, so no symbol is spent on settling, and then followed by a
/// Kalman filter. Timing and carrier never jump.
///
/// Offset QPSK is sampled twice a symbol, through a wider filter that leaves the noise white.
class symbol_sampler
{
public:
    static constexpr int step_symbols = 128;

    /// Fits the timing in `part`.
    symbol_sampler(const sample_store& store, stretch part, const signal_shape& shape);

    const signal_shape& shape() const { return d_shape; }

    /// The items that it gives for a symbol. A turn of the line is one item.
    int items() const { return d_shape.staggered ? 2 : 1; }

    /// The line's height of late, over the power.
    float line_share() const { return d_expected.height / d_expected.power; }

    /// Es/N0, by the spectrum's floor.
    float snr() const { return d_expected.power / d_shape.noise - 1; }

    /// Where in `part` the line was.
    stretch extent() const { return d_extent; }

    /// The instant of the next symbol, and the end of the samples that the next step reads.
    double position() const { return d_position; }
    std::int64_t needs() const;

    /// Moves by whole symbols, to just before a sample.
    void seek(double sample);

    signal_difference difference_to(const symbol_sampler& other) const;

    /// Expects the line and the power that another has measured from now on, and gives up a slew
    /// that it contradicts.
    void learn_from(const symbol_sampler& other);

    /// Slews the mixer towards another's carrier.
    void follow_carrier_of(const symbol_sampler& other);

    struct reading {
        float loss_evidence; ///< nats for the line being gone, against its being there
        bool has_power;      ///< whether the power is nearer to the signal's than to the noise's
        cfloat line;
    };

    /// Appends the next symbols, in the raw samples' scale. Without the line, which is two thirds
    /// of the work, the timing coasts, and the reading tells only whether the power is as usual.
    reading step(const sample_store& store, std::vector<cfloat>& out, bool with_line = true);

private:
    void mix_down(const sample_store& store, stretch part);
    timing_line filter_step(const sample_store& store, double spacing, samples& symbols,
                            bool with_line);
    int reach() const
    {
        return std::max(d_filter.reach(), d_wide_filter ? d_wide_filter->reach() : 0);
    }
    void update_timing(double error);

    signal_shape d_shape;
    matched_filter d_filter;
    std::optional<matched_filter> d_wide_filter;
    line_pair_follower d_line_pair;
    stretch d_extent;
    double d_position = 0, d_cycles = 0; ///< the mixer's phase at that instant
    double d_target_frequency;
    /// By which the instants are late, in radians of the line. Like a carrier, it is a phase and
    /// its slope.
    carrier d_timing_error;
    line_statistics d_expected;
    samples d_mixed, d_symbols, d_between; ///< scratch
};

} // namespace gr::berd
