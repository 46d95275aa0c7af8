// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/signal_finder.h"

#include <array>

namespace gr::berd {

/// Decides where to look for a signal: in each window of samples, and in the last 4, 16 and 64
/// together for slow or weak ones.
class scanner
{
public:
    /// In samples. The longest span holds 500 symbols of the slowest signal.
    static constexpr int window = 1 << 14, span_ratio = 4, longest = 64 * window;

    /// `sps` is a hint, or 0.
    scanner(std::int64_t from, double sps, tracer trace)
        : d_sps(sps), d_trace(std::move(trace)), d_from(from), d_until(from), d_quiet_until(from)
    {
    }

    /// The end of the windows so far, and the start of the last that held nothing at all.
    std::int64_t until() const { return d_until; }
    std::int64_t quiet_until() const { return d_quiet_until; }

    /// Whether the last window was I and Q with a flat spectrum, or was not looked at. In real
    /// samples a quiet burst may hide under white hiss.
    bool is_white() const { return d_is_white; }

    /// Where they began, and how many there are.
    std::int64_t from() const { return d_from; }
    std::int64_t count() const { return d_windows; }

    /// The spans that the last step has searched, shortest first.
    std::span<const stretch> searched() const { return d_searched; }

    struct find {
        signal_shape shape; ///< at 1 sample a symbol, it says that the samples are symbols already
        stretch where;
    };

    enum class effort {
        usual,
        shedding, ///< a live source runs ahead: single windows only, and few of them
    };

    /// Takes one more window, which may be short if it is the `last`.
    std::optional<find> step(signal_finder& finder, const sample_store& store, effort how,
                             bool last);

private:
    static constexpr int spans = 4;

    /// What one length of span has seen. A radio's noise has the shape of its filters and spurs,
    /// and so might be a signal. A spectrum that has been searched with no result is searched ever
    /// more seldom, until it changes.
    struct history {
        power_spectrum searched;
        unsigned repeats = 0;
        bool flat = false;
    };

    bool deserves_search(const sample_survey& survey, history& past, bool last);
    bool holds_symbols(const sample_survey& survey);

    double d_sps;
    tracer d_trace;
    std::int64_t d_from, d_until, d_quiet_until;
    std::int64_t d_windows = 0;
    bool d_symbols = false; ///< whether the last window was taken for symbols
    std::array<history, spans> d_histories;
    std::vector<stretch> d_searched;
    bool d_is_white = false;
    std::string d_told_of_symbols; ///< the trace tells each verdict once, until it changes
};

} // namespace gr::berd
