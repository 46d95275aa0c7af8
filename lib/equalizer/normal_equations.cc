// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/normal_equations.h"

#include <cmath>

namespace gr::berd {

bool normal_equations::factor(float loading)
{
    for (int row = 0; row < d_taps; ++row) {
        cfloat* const own = &d_sums[factor_row(row)];
        float pivot = sum(row, row).real() + loading;
        for (int column = 0; column < row; ++column) {
            const cfloat* const above = &d_sums[factor_row(column)];
            cfloat rest = sum(row, column);
            for (int i = 0; i < column; ++i)
                rest -= own[i] * std::conj(above[i]);
            own[column] = rest * above[column].real();
            pivot -= std::norm(own[column]);
        }
        if (!(pivot > 0))
            return false;
        own[row] = 1 / std::sqrt(pivot);
    }
    return true;
}

void normal_equations::solve(std::span<cfloat> values) const
{
    for (int row = 0; row < d_taps; ++row) {
        const cfloat* const own = &d_sums[factor_row(row)];
        for (int column = 0; column < row; ++column)
            values[row] -= own[column] * values[column];
        values[row] *= own[row].real();
    }
    for (int row = d_taps - 1; row >= 0; --row) {
        const cfloat* const own = &d_sums[factor_row(row)];
        values[row] *= own[row].real();
        for (int column = 0; column < row; ++column)
            values[column] -= std::conj(own[column]) * values[row];
    }
}

float normal_equations::energy_of(std::span<const cfloat> taps) const
{
    float energy = 0;
    for (int row = 0; row < d_taps; ++row) {
        cfloat half = d_sums[place(row, row)] * taps[row] / 2.F;
        for (int column = 0; column < row; ++column)
            half += d_sums[place(row, column)] * taps[column];
        energy += 2 * (std::conj(taps[row]) * half).real();
    }
    return energy;
}

} // namespace gr::berd
