// SPDX-License-Identifier: GPL-3.0-or-later
// What symbols may be if they are of no candidate's constellation: the hypothesis "none of these".
#pragma once

#include "modem/demapper.h"
#include "modem/symmetry.h"

namespace gr::berd {

/// Nats for the best of some denser sets against an alphabet, each with the noise that suits it:
/// the same rings under a carrier that has not been found, one ring, a disc, a square and a line.
/// The alphabet's taps and carrier were fitted to it, which it pays for.
float lead_of_likenesses(const symbol_alphabet& alphabet, noisy_symbols heard,
                         float carrier_penalty);

/// The same for the halves of offset QPSK, against more levels on each axis.
float lead_of_likenesses_on_axes(noisy_symbols heard);

/// Whether symbols are a tone or an idle pattern. Data that are not scrambled repeat less.
bool is_periodic(noisy_symbols heard);

} // namespace gr::berd
