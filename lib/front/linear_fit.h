// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/symbol_sampler.h"

namespace gr::berd {

/// How well the blind equaliser fits a sampler's symbols with the commonest constellations.
struct linear_fit {
    float evidence = 0; ///< nats a symbol, against a Gaussian source of the same spectrum
    float foreseen = 0; ///< nats a symbol that were taken off that, as its symbols can be predicted
    float snr = 0;      ///< Es/N0
    int points = 0;     ///< of the constellation that fits best
    double frequency = 0; ///< of the carrier that the sampler has left, in cycles a symbol

    /// On some of the symbols in `part`.
    static linear_fit of(const sample_store& store, symbol_sampler sampler, stretch part);
};

} // namespace gr::berd
