// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying/scheme.h"
#include "keying/symbol_timing.h"

namespace gr::berd::keying {

/// Two or four levels in a real signal, with any pulse, DC and high-pass.
///
/// It learns from its own soft decisions (EM): a linear equaliser at two taps a symbol, which also
/// suits the noise's colour; and the baseline, as a smooth mean of what the decisions leave.
reception demodulate_levels(const channelizer& signal, scheme how, const symbol_timing& timing);

} // namespace gr::berd::keying
