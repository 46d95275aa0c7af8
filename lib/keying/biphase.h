// SPDX-License-Identifier: GPL-3.0-or-later
// Biphase-L, or Manchester coding: each bit is sent as two chips, of which the second is inverted.
#pragma once

#include "keying/series.h"

namespace gr::berd::keying {

/// Whether every other neighbour among some soft chips is opposite, and the rest carry data.
bool is_biphase(const series& chips, const series& weights);

/// The first chip of each bit. The pairing may change from burst to burst.
std::vector<int> first_chips(const series& chips);

} // namespace gr::berd::keying
