// SPDX-License-Identifier: GPL-3.0-or-later
// The rate and the instants of a real signal's symbols. Both come from the band around half the
// rate, whose square has a line at the rate (Godard's band-edge timing). DC, hum and the harmonics
// of square pulses lie outside it.
#pragma once

#include "keying/baseband.h"
#include "keying/series.h"
#include "sync/envelope_lines.h"

namespace gr::berd::keying {

/// The rates between two that stand out from noise, strongest first.
std::vector<envelope_line> rate_lines(const channelizer& signal, double lowest, double highest);

struct symbol_timing {
    std::vector<double> instants; ///< of the symbols' middles
    series support;               ///< for each, how plainly the line shows there: about 0 to 1
    double rate = 0;
    float strength = 0; ///< the line's power over what noise gives it

    int size() const { return static_cast<int>(instants.size()); }

    /// Keeps the run of so many symbols that has the most support, and gives its share of all.
    float keep_best(int symbols);
};

/// The true rate may be off by the share `doubt`. The timing may drift, and jump between bursts.
symbol_timing time_symbols(const channelizer& signal, double rate, double doubt);

} // namespace gr::berd::keying
