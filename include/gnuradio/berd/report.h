// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/findings.h>
#include <gnuradio/berd/symbol_clock.h>

namespace gr::berd {

/// A finding, tied to the raw samples by the clock as it stood at the finding's first symbol.
struct record {
    finding found;
    symbol_clock clock;
};

/// The totals so far, and the signal that has held longest. A known link or code outranks none.
struct summary {
    std::string modulation, code;  ///< empty where not known
    double samples_per_symbol = 0; ///< this and the next four mean nothing without a modulation
    double frequency = 0;          ///< carrier offset, in cycles per raw sample
    double rolloff = 0;
    double sample_rate = 0;
    double snr_db = 0;
    std::int64_t codewords = 0, verified = 0, ambiguous = 0;
    std::int64_t samples = 0; ///< raw samples dealt with
    std::int64_t gaps = 0;    ///< times that the source lost samples
    std::int64_t drops = 0;   ///< times that the receiver fell behind, and skipped ahead
    std::int64_t dropped_samples = 0;
    std::string link = {};
    keying_facts keying = {};
};

/// An unbroken run of one receiver's symbol-rate samples.
struct excerpt {
    symbol_clock start; ///< at the first sample, so that a reader can join here; idle or none
    std::vector<cfloat> samples;
    std::vector<symbol_clock> clocks;
};

/// All that has been found since the last report.
struct report {
    std::vector<record> records;
    std::vector<excerpt> excerpts; ///< only from a bank that shares its samples
    summary totals;
    bool last = false; ///< the stream has ended
    bool shares_samples = false;
};

} // namespace gr::berd
