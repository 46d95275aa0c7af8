// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying/demodulate.h"
#include "modem/tracer.h"

namespace gr::berd::keying {

/// A scheme that its demodulator has borne out.
struct sighting {
    scheme how;
    stretch extent;
    int symbols; ///< that are present
    float evidence; ///< in nats, over its symbols that carry information
    float merit;    ///< nats a symbol, on the scale of a linear modulation's evidence
    float rank;     ///< among other schemes for the same samples
    float snr;      ///< Es/N0
    bool may_be_linear;
    const sample_store* source = nullptr; ///< in which it was seen
};

/// What the user has said. An sps of 0 is none.
struct hints {
    double sps = 0;
    std::optional<double> frequency = {};
};

/// Nothing unless the evidence is enough.
std::optional<sighting> judge(const reception& heard, const tracer& trace);

/// Keeps the better of two.
void keep_better(std::optional<sighting>& best, std::optional<sighting> other);

/// Tries each scheme that the spectrum and the lines of some steady samples suggest. `wanted` is
/// their band, where the user has picked one of several.
std::optional<sighting> best_scheme(const channelizer& raw, const hints& told,
                                    std::optional<band> wanted, const tracer& trace);

/// Symbols on which a scheme is judged, at most.
constexpr int judged_symbols = 2048;

} // namespace gr::berd::keying
