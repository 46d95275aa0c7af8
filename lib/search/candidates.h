// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/symbol_model.h"

#include <functional>

namespace gr::berd {

/// The candidates that share their labels and rotations, and so their soft bits.
struct family {
    const constellation* modulation;
    int turn_steps;
    const symbol_alphabet* alphabet;
    cfloat offset; ///< turns the points of its alphabet_group into its own
    std::vector<int> members;
};

/// The families that look alike before decoding, but for a phase. The channel and the carrier are
/// estimated once for all of them.
struct alphabet_group {
    const constellation* modulation; ///< the first, which gives it its name
    const symbol_alphabet* alphabet;
    std::vector<family> families;
    int uncoded = -1;          ///< a candidate with no code, which only a frame can bear out
    cfloat uncoded_offset = 1; ///< of its family
};

/// Some of the candidates, for one search.
struct selection {
    std::vector<bool> holds;                          ///< for each candidate
    std::vector<int> alphabets;                       ///< to be weighed
    int shortest = limit::frame_symbols, longest = 0; ///< symbols in a word
    bool any_known_symbols = false;

    bool empty() const { return longest == 0; }
};

struct candidate_set {
    /// Throws std::invalid_argument if there are none, or too many.
    explicit candidate_set(std::vector<mcs::sptr> schemes);

    selection select(const std::function<bool(const mcs&)>& wanted) const;

    /// The ways in which a stream code's bits may be framed, under any link. The search cannot tell
    /// those links apart, and weighs a scheme that they share only once.
    std::vector<frame_format::sptr> formats_of(const mcs& scheme) const;

    /// Whether an alphabet is among those of several links only to be named: it has no code and no
    /// frames.
    bool is_only_named(int alphabet) const;

    std::vector<mcs::sptr> all;
    std::vector<alphabet_group> alphabets;
    bool one_link = true;
    const symbol_model* model = nullptr; ///< of them all
    bool taps_may_move = true; ///< which they do not behind a demodulator that has followed them
    int preferred = -1;        ///< a candidate that has been named elsewhere
};

/// Whether a scheme has no code, so that no parity check shows it.
inline bool is_uncoded(const mcs& scheme) { return scheme.inner()->checks() == 0; }

} // namespace gr::berd
