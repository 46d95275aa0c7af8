// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying/scheme.h"
#include "keying/symbol_timing.h"

namespace gr::berd::keying {

/// Two tones, from I and Q or from audio.
///
/// The trellis decides, and its decisions teach the tones' frequencies, the Gaussian filter, how
/// long the phase holds, and the waveform of each branch. Those waveforms are the equaliser: they
/// take in echoes of up to two symbols, a radio's filters and de-emphasis. `frequency` is the
/// signal's soft discriminator, which gives the first guess at tones that are not yet known.
reception demodulate_tones(const channelizer& signal, const channelizer& frequency, scheme how,
                           const symbol_timing& timing);

} // namespace gr::berd::keying
