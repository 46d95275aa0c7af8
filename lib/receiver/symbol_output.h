// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/engine.h"
#include "search/stream_search.h"
#include "track/segment_reader.h"

namespace gr::berd {

/// Equalises a signal that no lock follows with care, for a user who wants its symbols.
///
/// It has a channel estimate of its own, and the search never hears of it. So the search does the
/// same whether symbols are wanted or not, and may pass over windows that this must not.
class symbol_output
{
public:
    explicit symbol_output(receiver::engine& owner)
        : d_owner(owner),
          d_search(owner.store, owner.candidates, owner.config, owner.pool, d_silent),
          d_segments(owner.store, owner.config, d_silent)
    {
    }

    /// Gives out the symbols of `step`, which begins `area`, as the likeliest of some alphabets.
    void describe(selection among, stretch area, stretch step, int slack);

    /// For a follower of an uncoded signal that is about to read in haste. From its track on, and
    /// for as long as the signal shows, the symbols get every round of the turbo loop here.
    void take_over(const track& at);

    /// Puts those in the place of a follower's own, which has come to a symbol.
    void replace(std::vector<soft_symbols>& runs, std::int64_t until);

    /// The next symbols are of another signal.
    void forget() { d_last.reset(), d_track.reset(), d_tail.clear(); }

private:
    soft_symbols turned_to_tail(const sighting& seen, stretch part);

    struct estimate {
        tuning tuned;
        float nats_per_symbol;
    };

    receiver::engine& d_owner;
    const tracer d_silent;
    stream_search d_search;
    segment_reader d_segments;
    std::optional<estimate> d_last;
    std::optional<track> d_track;
    int d_windows = 0; ///< since the signal began

    std::int64_t d_tail_begin = 0;
    std::vector<cfloat> d_tail; ///< the symbols just past the last that were given out
};

} // namespace gr::berd
