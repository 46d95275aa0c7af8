// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/api.h>

#include <span>
#include <vector>

namespace gr::berd {

/// Least squares on a channel's few taps, by Cholesky's method. At these sizes Eigen's LLT spends
/// most of its time on a norm that only its condition number needs.
class normal_equations
{
public:
    explicit normal_equations(int taps) : d_taps(taps), d_sums(2 * place(taps, 0)) {}

    /// The symbols' correlation matrix, on and below its diagonal. It starts as zeros.
    cfloat& sum(int row, int column) { return d_sums[place(row, column)]; }

    /// Factors that, with `loading` added to its diagonal. False unless it is positive definite.
    bool factor(float loading);

    /// Turns the samples' correlations with the symbols into the taps.
    void solve(std::span<cfloat> values) const;

    /// The energy of the samples that some taps would make.
    float energy_of(std::span<const cfloat> taps) const;

private:
    static std::size_t place(int row, int column) { return row * (row + 1) / 2 + column; }
    std::size_t factor_row(int row) const { return place(d_taps, 0) + place(row, 0); }

    int d_taps;
    std::vector<cfloat> d_sums; ///< then the factor, with the inverses of its diagonal
};

/// The real part of their inner product.
inline float overlap(std::span<const cfloat> one, std::span<const cfloat> other)
{
    float sum = 0;
    for (std::size_t i = 0; i < one.size(); ++i)
        sum += (std::conj(one[i]) * other[i]).real();
    return sum;
}

} // namespace gr::berd
