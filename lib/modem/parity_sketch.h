// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/mcs.h>

namespace gr::berd {

/// The checks by which a search recognises an MCS, in terms of the symbols that are sent.
///
/// A known symbol is a few checks on one bit each. Those come first; then come the code's checks,
/// lightest first, because a check's worth falls with the power of its degree.
struct parity_sketch {
    struct term {
        int symbol; ///< position in the frame
        int plane;  ///< the symbol's turn * bits per symbol + the bit
    };
    struct check {
        int end;                ///< of its terms, which begin where the last check's end
        float sign;             ///< what the product of its soft bits should be
        std::uint32_t odd_bits; ///< the bits of the label that it sums an odd number of times
    };
    struct word {
        std::vector<term> terms;
        std::vector<check> checks;
        int known = 0;              ///< checks that come from known symbols
        std::vector<int> by_degree; ///< how many checks have each degree

        /// The evidence that the right hypothesis gathers, if soft bits have this mean square.
        float expected_evidence(float mean_square) const;

        /// How many of the first checks leave less than `spared` nats of that to the others.
        int checks_worth_weighing(float mean_square, float spared) const;
    };

    explicit parity_sketch(const mcs& scheme);

    std::vector<word> words;
};

} // namespace gr::berd
