// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front/contest.h"
#include "sync/array_scout.h"
#include "sync/signal_meter.h"

#include <gnuradio/berd/front_end.h>

#include <variant>

namespace gr::berd {

/// Decides what a signal is, once a scan has seen something. Each linear modulation and each keyed
/// scheme that the samples suggest is demodulated, and the best fit wins.
class acquisition
{
public:
    acquisition(sample_store& raw, const sample_store& cleaned, const signal_hints& hints,
                const tracer& trace);

    signal_finder finder;
    keying::finder keyed;
    array_scout* scout = nullptr; ///< where the front end is one of an array
    int member = 0;

    /// On the samples of the last linear signal.
    signal_meter meter() { return { *d_tracked, finder, d_trace }; }

    /// What a scan has seen.
    struct lead {
        std::variant<signal_shape, keying::sighting> seen;
        stretch where;
        std::int64_t quiet_until; ///< the start of the last window that held nothing

        double sps() const;

        /// It may have only just begun, so it is measured on what follows as well.
        stretch to_measure() const;
    };

    /// Scans one more window. A linear signal at one sample a symbol is symbols already.
    std::optional<lead> scan(scanner& windows, scanner::effort effort, std::int64_t done,
                             bool last);

    /// Whether a lead is a burst of the last signal, and so need not wait for more samples.
    bool is_known(const lead& found) const;

    struct linear_signal {
        symbol_sampler sampler;
        std::int64_t start;
    };

    /// A signal with no symbols, which the samples hold up to `until`.
    struct named_only {
        std::int64_t until;
    };

    /// Its clock, for as long as it lasts.
    std::optional<symbol_clock> unkeyed;

    /// The first signal since the sample `done`; or a better lead, if this one is too short.
    using decision = std::variant<lead, linear_signal, keying::sighting, named_only>;
    decision decide(const lead& found, std::int64_t done);

    bool tracks_raw_samples() const { return d_tracked == &d_raw; }

    /// Whether the last linear signal's constellation was plain to see.
    bool is_plain = false;

    /// Another rate for a stretch that a sampler follows, if that is plain there. The signal may
    /// have begun with idle data, which show no rate.
    std::optional<symbol_sampler> reconsider(const symbol_sampler& sampler, stretch part);

    /// A keyed signal in a stretch that a sampler follows, if that explains it better.
    std::optional<keying::sighting> challenge(const symbol_sampler& sampler, stretch part);

private:
    std::optional<keying::sighting> scan_keyed(const scanner& windows);
    bool leaves_no_doubt(linear_reading& linear, stretch part) const;
    linear_reading best_reading(symbol_sampler first, stretch part);
    std::optional<linear_reading> linear_rival(stretch part);
    std::optional<keying::sighting> as_msk(linear_reading& linear);
    std::optional<keying::sighting> as_burst(linear_reading& linear, stretch part);
    symbol_sampler earliest(symbol_sampler sampler, std::int64_t start);

    const sample_store &d_raw, &d_store;
    const sample_store* d_tracked; ///< one of those
    const tracer& d_trace;
    contest d_contest;
    double d_sps; ///< the hint, or 0
    bool d_linear_only;
};

} // namespace gr::berd
