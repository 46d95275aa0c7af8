// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying/baseband.h"

#include <gnuradio/berd/symbol_clock.h>

namespace gr::berd::keying {

/// A signal that is only named, as it has no symbols of one carrier.
struct unkeyed_signal {
    symbol_clock named; ///< its waveform, frequency, confidence and SNR

    /// In nats a symbol: the most that a constellation's fit wins from such a signal.
    float linear_evidence;
};

/// `ofdm`, by its cyclic prefix; or `fm`, a steady envelope whose frequency has no symbol rate.
std::optional<unkeyed_signal> name_unkeyed(const channelizer& raw);

} // namespace gr::berd::keying
