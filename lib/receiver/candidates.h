// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/symmetry.h"

namespace gr::berd {

/// The candidates that look alike before decoding. All that comes before the code is done once
/// for a family.
struct family {
    const constellation* modulation;
    int turn_steps;
    symbol_alphabet alphabet;
    std::vector<int> members;
};

struct candidate_set {
    /// Throws std::invalid_argument if there are none, or too many.
    explicit candidate_set(std::vector<mcs::sptr> schemes);

    std::vector<mcs::sptr> all;
    std::vector<family> families;
    int shortest = limit::frame_symbols, longest = 0; ///< symbols in a word
    bool any_known_symbols = false;
    int preferred = -1; ///< a candidate that has been named elsewhere
};

} // namespace gr::berd
