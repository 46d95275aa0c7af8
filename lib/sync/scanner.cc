// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/scanner.h"

#include <bit>
#include <utility>

namespace gr::berd {

bool scanner::backdrop::deserves_search(const power_spectrum& now)
{
    repeats = now.resembles(density) ? repeats + 1 : 0;
    if (repeats > 2 && !std::has_single_bit(repeats) && repeats % 64 != 0)
        return false;
    density = now;
    return true;
}

std::optional<scanner::find> scanner::step(signal_finder& finder, const sample_store& store,
                                           const signal_hints& hints, bool last, bool hurried)
{
    d_until = std::min(d_until + window, store.held().end);
    ++d_windows;
    const bool were_symbols = std::exchange(d_symbols, false);
    for (int level = 0, windows = 1; windows * window <= longest; ++level, windows *= 4) {
        if (d_windows % windows != 0 && !(last && d_windows > windows / 4))
            continue;
        if (hurried && !were_symbols && (windows > 1 || d_windows % 8 != 0))
            break;
        const auto part = stretch{ d_until - std::int64_t{ windows } * window, d_until }.within(
            { d_from, d_until });
        const bool uneven = finder.survey(store, part);
        if (windows == 1 && !uneven)
            d_quiet_until = part.begin;
        if (uneven && (d_backdrops[level].deserves_search(finder.density()) || last))
            if (const auto shape = finder.find_line(hints))
                return find{ *shape, part };
        if (hints.sps != 0)
            continue;
        // Samples count as symbols only once a line has had a fair chance to show.
        if (windows == 1 && were_symbols)
            d_symbols = d_windows % 4 != 0 || finder.holds_symbols();
        else if (windows == 4 || (last && d_windows == 1))
            d_symbols = finder.holds_symbols();
        if (d_symbols) {
            d_from = d_until;
            return find{ {}, part };
        }
    }
    return std::nullopt;
}

} // namespace gr::berd
