// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying/proposals.h"
#include "sync/symbol_writer.h"

namespace gr::berd::keying {

/// A keyed signal, from block to block. Each block is demodulated whole with a margin on both
/// sides, from what the last has taught, so no symbol is spent on settling.
class follower
{
public:
    /// It gives no symbol from before the sample `from`.
    follower(sighting seen, std::int64_t from);

    const scheme& how() const { return d_seen.how; }

    /// The samples before this one are dealt with, and the next block reads these.
    std::int64_t done() const { return std::llround(d_position); }
    stretch next_block() const;

    /// Gives out the next block's symbols up to the signal's end, and says whether it goes on. The
    /// samples end for good at `last`, if that lies in the block.
    bool step(std::int64_t last, fft_cache& transforms, symbol_writer& out);

private:
    symbol_clock clock() const;
    void keep_polarity(reception& heard) const;

    sighting d_seen;
    double d_position; ///< midway between the last symbol that was given out and the next
    double d_until;    ///< the end of the next block, but for its margin
    bool d_is_first = true;
    series d_last_symbols;
};

} // namespace gr::berd::keying
