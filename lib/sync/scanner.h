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
    static constexpr int window = 1 << 14, longest = 64 * window;

    explicit scanner(std::int64_t from = 0) : d_from(from), d_until(from), d_quiet_until(from) {}

    /// The end of the windows so far, and the start of the last that held nothing at all.
    std::int64_t until() const { return d_until; }
    std::int64_t quiet_until() const { return d_quiet_until; }

    struct find {
        signal_shape shape; ///< at 1 sample a symbol, it says that the samples are symbols already
        stretch where;
    };

    /// Takes one more window, which may be short if it is the `last`.
    std::optional<find> step(signal_finder& finder, const sample_store& store,
                             const signal_hints& hints, bool last, bool hurried);

private:
    /// A radio's noise has the shape of its filters and spurs, and so might be a signal. A spectrum
    /// that has been searched in vain is searched ever more seldom, until it changes.
    struct backdrop {
        power_spectrum density;
        unsigned repeats = 0;

        bool deserves_search(const power_spectrum& now);
    };

    std::int64_t d_from, d_until, d_quiet_until;
    std::int64_t d_windows = 0;
    bool d_symbols = false; ///< whether the last window was taken for symbols
    std::array<backdrop, 4> d_backdrops;
};

} // namespace gr::berd
