// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/api.h>

#include <memory>
#include <span>
#include <string>
#include <vector>

namespace gr::berd {

class echelon_form;
struct circulant_form;

/// A binary linear code, given by its sparse parity-check matrix. Immutable.
///
/// Rows may be redundant: k = n - rank. The information bits are the earliest positions that can
/// be chosen freely, which is the first k wherever the matrix allows. Quasi-cyclic structure is
/// found in the matrix itself, so a code decodes equally fast from any file format.
class BERD_API ldpc_code
{
public:
    using sptr = std::shared_ptr<ldpc_code>;

    /// Row i holds ones at columns[row_starts[i] ... row_starts[i + 1]), as in SciPy's CSR form.
    /// Throws std::invalid_argument for a matrix that is malformed or past the limits.
    ldpc_code(std::string name, int n, std::vector<int> row_starts, std::vector<int> columns);
    ~ldpc_code();

    const std::string& name() const { return d_name; }
    int n() const { return d_n; }
    int k() const { return static_cast<int>(information().size()); }
    int checks() const { return static_cast<int>(d_row_starts.size()) - 1; }

    /// The ascending positions that one parity check sums.
    std::span<const int> check(int row) const
    {
        return { d_columns.data() + d_row_starts[row], d_columns.data() + d_row_starts[row + 1] };
    }

    /// The ascending positions of the information bits in a codeword.
    const std::vector<int>& information() const;

    /// Fills `word` (n bits) from `info` (k bits).
    void encode(std::span<const bit> info, std::span<bit> word) const;

    bool is_codeword(std::span<const bit> word) const;

    const circulant_form& circulants() const { return *d_circulants; }

private:
    std::string d_name;
    int d_n;
    std::vector<int> d_row_starts, d_columns;
    std::unique_ptr<const echelon_form> d_echelon;
    std::unique_ptr<const circulant_form> d_circulants;
};

} // namespace gr::berd
