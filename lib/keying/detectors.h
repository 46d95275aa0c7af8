// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying/scheme.h"

namespace gr::berd::keying {

/// The real signal that a detector gives. Its band follows the carrier that it has found.
baseband detect(const channelizer& signal, detector& with);

/// Something like the frequency within a band, for the rate and the timing of its keying. Unlike an
/// FM receiver it has no threshold, since it limits only what is louder than the mean.
baseband soft_discriminator(const channelizer& signal, band occupied);

} // namespace gr::berd::keying
