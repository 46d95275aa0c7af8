// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/berd/ldpc_code.h>

#include "fec/circulant_form.h"
#include "fec/echelon_form.h"

#include <algorithm>
#include <stdexcept>

namespace gr::berd {

ldpc_code::ldpc_code(std::string name, int n, std::vector<int> row_starts, std::vector<int> columns)
    : d_name(std::move(name)), d_n(n), d_row_starts(std::move(row_starts)),
      d_columns(std::move(columns))
{
    const auto require = [this](bool holds, const std::string& otherwise) {
        if (!holds)
            throw std::invalid_argument("code " + d_name + ": " + otherwise);
    };
    require(n >= 2 && n <= limit::code_length,
            "its length must be from 2 to " + std::to_string(limit::code_length));
    require(d_columns.size() <= limit::code_edges && d_row_starts.size() <= limit::code_edges,
            "it has more than " + std::to_string(limit::code_edges) + " edges");
    require(!d_columns.empty() && checks() > 0, "it has no parity checks");
    require(d_row_starts.front() == 0 && std::is_sorted(d_row_starts.begin(), d_row_starts.end()) &&
                d_row_starts.back() == std::ssize(d_columns),
            "its row starts must rise from 0 to the number of edges");
    const auto [lowest, highest] = std::minmax_element(d_columns.begin(), d_columns.end());
    require(*lowest >= 0 && *highest < n, "a check names a position outside the codeword");
    for (int row = 0; row < checks(); ++row) {
        const auto first = d_columns.begin() + d_row_starts[row];
        const auto last = d_columns.begin() + d_row_starts[row + 1];
        std::sort(first, last);
        if (std::adjacent_find(first, last) != last)
            require(false, "check " + std::to_string(row) + " names a position twice");
    }
    d_echelon = std::make_unique<echelon_form>(*this);
    require(k() > 0, "its checks leave no information bits");
    d_circulants = std::make_unique<circulant_form>(*this);
}

ldpc_code::~ldpc_code() = default;

const std::vector<int>& ldpc_code::information() const { return d_echelon->information(); }

void ldpc_code::encode(std::span<const bit> info, std::span<bit> word) const
{
    if (std::ssize(info) != k() || std::ssize(word) != n())
        throw std::invalid_argument("code " + d_name + " encodes " + std::to_string(k()) +
                                    " bits into " + std::to_string(n()));
    for (std::size_t i = 0; i < info.size(); ++i)
        word[information()[i]] = info[i] != 0;
    d_echelon->complete(word);
}

bool ldpc_code::is_codeword(std::span<const bit> word) const
{
    if (std::ssize(word) != n())
        return false;
    for (int row = 0; row < checks(); ++row) {
        bit sum = 0;
        for (const int position : check(row))
            sum ^= word[position];
        if (sum != 0)
            return false;
    }
    return true;
}

} // namespace gr::berd
