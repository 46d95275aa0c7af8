// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying/baseband.h"

namespace gr::berd::keying {

/// Cuts samples where their level or their colour changes, as at either end of a burst, be it
/// louder than what is around it or quieter. The pieces are in order, and leave nothing out.
std::vector<stretch> steady_pieces(const baseband& samples);

} // namespace gr::berd::keying
