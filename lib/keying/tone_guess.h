// SPDX-License-Identifier: GPL-3.0-or-later
// What the spectra of a few symbols at a time say of two tones. The samples come evenly, so many to
// a symbol, and each symbol has a weight.
#pragma once

#include "keying/series.h"

namespace gr::berd::keying {

/// The lower and the upper tone, in cycles a symbol. `frequencies` need only rise with them.
std::pair<double, double> guess_tones(std::span<const cfloat> samples, const series& frequencies,
                                      const series& weights);

/// At an index of one half, FSK is a linear modulation too (Laurent), and the likelihood cannot
/// tell it from offset QPSK or BPSK behind an unknown filter. Their pulses differ half a symbol
/// rate from the centre, where offset QPSK has nothing, and BPSK and biphase have twice as much as
/// MSK. This says whether the pulse is one of theirs. The carrier's phase must be out of the
/// samples.
bool resembles_linear(std::span<const cfloat> samples, int per_symbol, const series& weights,
                      double index, float signal_power);

} // namespace gr::berd::keying
