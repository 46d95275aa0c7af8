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

/// The most evidence that its bits are inverted from the edge of a block to some place near it, in
/// some of the `step` bits of a symbol.
///
/// Inverting whole blocks of a quasi-cyclic code can give another codeword. If the phase slips by
/// half a turn within a word, the decoder may reach that one by correcting only such a run.
float inverted_run(const ldpc_code& code, std::span<const llr> signed_llrs, int step);

/// Its lead over the nearest other codewords that can be found.
///
/// Near its threshold, a decoder of a short code settles on a neighbour of the word that was sent
/// about once in 10 000 words. Two searches find most such neighbours: for a light codeword among
/// the least certain bits, and by decoding again with one doubtful bit forced the other way.
float lead_over_neighbours(const ldpc_code& code, std::span<const llr> signed_llrs);

} // namespace gr::berd::rivals
