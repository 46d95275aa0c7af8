// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying/scheme.h"
#include "modem/tracer.h"

namespace gr::berd::keying {

/// A scheme that its demodulator has borne out.
struct sighting {
    scheme how;
    stretch extent;
    int symbols;    ///< that are present
    float evidence; ///< in nats, over its symbols that carry information
    float merit;    ///< nats a symbol, on the scale of a linear modulation's evidence
    float rank;     ///< among other schemes for the same samples
    float snr;      ///< Es/N0
    bool may_be_linear;
    bool fills_its_samples; ///< whether it was judged on all of them, and is present in nearly all
    const sample_store* source = nullptr; ///< in which it was seen
};

/// Nothing unless the evidence is enough.
std::optional<sighting> judge(const reception& heard, const tracer& trace);

/// Keeps the better of two.
void keep_better(std::optional<sighting>& best, std::optional<sighting> other);

} // namespace gr::berd::keying
