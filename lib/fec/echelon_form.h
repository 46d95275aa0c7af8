// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/ldpc_code.h>

namespace gr::berd {

/// A code's checks, combined until each ends on a position of its own.
///
/// Those positions are the parity bits: each is the sum of earlier ones, which is an encoder.
/// Standard codes are built to be nearly in this form, so most rows stay as sparse as they came.
class echelon_form
{
public:
    explicit echelon_form(const ldpc_code& code);

    const std::vector<int>& information() const { return d_information; }

    /// Sets the parity bits of a word from its information bits.
    void complete(std::span<bit> word) const;

private:
    /// The positions as a list while the row is untouched, else as a bit set.
    struct row {
        std::span<const int> sparse;
        std::vector<std::uint64_t> dense;
        bool empty() const { return sparse.empty() && dense.empty(); }
    };

    std::size_t add(int last, std::vector<std::uint64_t>& sum) const;

    std::vector<row> d_ending_at;
    std::vector<int> d_information;
};

} // namespace gr::berd
