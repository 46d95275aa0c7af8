// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/ldpc_code.h>

namespace gr::berd {

/// A code's checks as bands of cyclic shifts, which is what the decoder vectorises over.
///
/// The positions fall into blocks of `size`. Within a band, each row is the one before with every
/// position moved on by one, cyclically in its block. A code with no such structure has blocks of
/// one position and bands of one row.
struct circulant_form {
    struct edge {
        int block, shift; ///< of the band's first row
    };
    struct band {
        int rows, first_edge, degree;
    };

    explicit circulant_form(const ldpc_code& code);

    int size = 1;
    int blocks = 0;

    /// The first blocks are runs of consecutive positions. The others take the remaining positions
    /// in turn, as the accumulator of a DVB-S2 code does.
    int consecutive_blocks = 0;

    int widest = 0;             ///< the largest degree
    bool shares_blocks = false; ///< whether two edges of a band ever meet one block
    std::vector<band> bands;
    std::vector<edge> edges;

    /// For each edge, its shift less that of the last edge on its block, modulo `size`. After them,
    /// for each block, the shift that undoes all of those.
    std::vector<int> turns;
};

} // namespace gr::berd
