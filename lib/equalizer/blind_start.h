// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer/equalizer.h"

/// First guesses at a channel, from samples alone. Each sets the equalizer's estimate, up to a
/// phase and a delay that only the code can settle.
namespace gr::berd::blind_start {

/// The receivers' principal eigenvector on tap `lead`, then a few EM rounds that take the symbols
/// as Gaussian. It needs few samples and little SNR, but a path that stands out.
void dominant_path(equalizer& state, int taps, int lead);

/// The filter whose output is least Gaussian (Shalvi and Weinstein's iteration), and the channel
/// that it inverts. It needs no path to stand out, but more samples.
void least_gaussian(equalizer& state, int taps);

/// The same iteration from the present estimate and in its shape, with the smoother as the filter.
/// That suits paths with gaps, and symbols on one axis.
void less_gaussian(equalizer& state);

/// The pulse of offset QPSK, at two taps a symbol. An estimate with room for echoes keeps it.
void staggered_pulse(equalizer& state, int taps);

} // namespace gr::berd::blind_start
