// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "repeat_filter.h"
#include "timeline.h"

#include <gnuradio/berd/report.h>

namespace gr::berd {

/// Turns one stream's findings into records, and keeps its summary.
class logbook
{
public:
    explicit logbook(bool combined = false) : d_repeats(combined) {}

    /// All findings from before a break must be entered before its clock.
    void tick(const symbol_clock& clock);

    void enter(finding found);

    /// Ends the present signal, for the summary's sake.
    void interrupt(std::int64_t symbol);

    void count_drop(double samples);

    symbol_clock clock_at(std::int64_t symbol) const { return d_timeline.at(symbol).clock; }

    /// The records since the last call, and the totals up to `symbol`.
    report take(std::int64_t symbol);

private:
    struct names {
        std::string modulation, code, link;
        auto operator<=>(const names&) const = default;
    };

    /// Time spent on one link and MCS at one symbol rate. Most of its numbers are sums.
    struct dwell {
        names named;
        symbol_clock clock;
        double symbols = 0, samples = 0, cycles = 0;
        double readings = 0, snr_db = 0, residual = 0;
        double confidence = 1, sure_samples = 0; ///< the second are weighted by the first
    };

    void begin(names named, std::int64_t symbol);
    void add_open_dwell(std::vector<dwell>& dwells, std::int64_t end) const;
    static void name_longest(const std::vector<dwell>& dwells, summary& totals);

    timeline d_timeline;
    repeat_filter d_repeats;
    std::optional<double> d_idle_at; ///< the raw sample, while there is no signal
    std::vector<record> d_records;
    summary d_totals;
    std::vector<dwell> d_dwells;
    dwell d_open; ///< has no modulation while there is no signal
    timeline::point d_opened;
    std::string d_last_said; ///< the modulation of the last verdict
};

} // namespace gr::berd
