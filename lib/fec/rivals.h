// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/ldpc_code.h>

/// How far a decoded word leads other codewords that parity cannot tell from it, in nats.
/// `signed_llrs` are the channel's, positive where they agree with the word.
namespace gr::berd::rivals {

/// Its lead over its own cyclic shifts, read from a window that starts `step` bits, or a multiple,
/// earlier or later.
///
/// In a quasi-cyclic code such a shift is a codeword, and explains all of the same samples but
/// those where a block wraps round. A window that is out of place decodes to one.
float lead_over_shifts(const ldpc_code& code, std::span<const bit> word,
                       std::span<const llr> signed_llrs, int step);

/// Its lead over the codewords that differ from it only where the decoder was least sure.
///
/// Short codes have words of weight 8 to 15, so near its threshold a decoder now and then settles
/// on the neighbour of the one that was sent.
float lead_over_neighbours(const ldpc_code& code, std::span<const llr> signed_llrs,
                           std::span<const llr> posterior);

} // namespace gr::berd::rivals
