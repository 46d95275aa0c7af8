// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/scanner.h"
#include "sync/symbol_sampler.h"

namespace gr::berd {

/// Measures a signal's rate, carrier and timing in a stretch of a store.
struct signal_meter {
    const sample_store& store;
    signal_finder& finder;
    const tracer& trace;

    /// The samples on which a signal is measured. More give a better rate, but a live signal's
    /// first word waits for them.
    static int fit_length(double sps)
    {
        constexpr int symbols = 4096;
        return static_cast<int>(std::min<double>(symbols * sps, scanner::longest));
    }

    /// Samples past a stretch that a sampler which is fitted on it may read: one more step, and the
    /// longest filter.
    static int overhang(double sps)
    {
        constexpr int symbols = 200;
        return static_cast<int>(symbols * sps);
    }

    /// A sampler for the signal in `part`, if there is one. `sps` is a hint, or 0, and `purpose` is
    /// for the trace.
    std::optional<symbol_sampler>
    measure(stretch part, double sps, const char* purpose,
            signal_finder::idle_patterns idle = signal_finder::idle_patterns::do_not_count) const;

    /// The same where a signal is known, which a stronger line must not hide again.
    std::optional<symbol_sampler> measure_beside(const signal_shape& known, stretch part,
                                                 double sps, const char* purpose) const;

    /// Whether two have found the same signal, in step with each other.
    bool agree(const symbol_sampler& known, const symbol_sampler& found) const;
};

} // namespace gr::berd
