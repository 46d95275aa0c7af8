// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/api.h>

#include <span>
#include <vector>

namespace gr::berd {

/// Rows of `bins` powers, the lowest frequency first. Each is the mean of `frames` Hann-windowed
/// spectra that do not overlap. White noise of unit power gives 1. A last, partial row is left out.
BERD_API std::vector<double> spectrogram(std::span<const cfloat> samples, int bins, int frames);

/// Of each value and `half` neighbours on either side, in rows that are mirrored at their ends.
BERD_API std::vector<double> running_means(std::span<const double> rows, int length, int half);

} // namespace gr::berd
