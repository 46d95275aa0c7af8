// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying/demodulate.h"
#include "keying/judge.h"

namespace gr::berd::keying {

/// What the user has said. An sps of 0 is none.
struct hints {
    double sps = 0;
    std::optional<double> frequency = {};
};

/// Tries each scheme that the spectrum and the lines of some steady samples suggest. `wanted` is
/// their band, where the user has picked one of several.
std::optional<sighting> best_scheme(const channelizer& raw, const hints& told,
                                    std::optional<band> wanted, const tracer& trace);

/// Symbols on which a scheme is judged, at most.
constexpr int judged_symbols = 2048;

} // namespace gr::berd::keying
