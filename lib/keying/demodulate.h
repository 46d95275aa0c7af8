// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying/scheme.h"

namespace gr::berd::keying {

/// How much is known beforehand, and how much is wanted.
struct demodulation_task {
    double rate_doubt;          ///< the share by which the scheme's rate may be off
    int most_symbols = 1 << 20; ///< of more, only the plainest run is demodulated
    float least_strength = 0;   ///< of the line at the rate, under which nothing is
};

/// Demodulates what a scheme's detectors have given. `timed_by` is the same for levels, and its
/// soft discriminator for tones.
reception demodulate(const channelizer& detected, const channelizer& timed_by, scheme how,
                     demodulation_task task);

/// The same from raw samples.
reception demodulate(channelizer raw, scheme how, demodulation_task task);

} // namespace gr::berd::keying
