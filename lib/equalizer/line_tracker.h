// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer/equalizer.h"
#include "modem/fft.h"

namespace gr::berd {

/// The course of a spectral line whose frequency moves too fast for the phase filter, or jumps.
struct line_course {
    std::vector<double> centres; ///< its frequency at each knot's, in radians a symbol, unwrapped
    std::vector<float> heights;  ///< nats that it gathers in each knot
    int span = 0;                ///< symbols in each spectrum
    float penalty = 0;           ///< nats against so crooked a course
};

/// Finds the likeliest course through the short-time spectra of a phase probe's values, by
/// Viterbi's algorithm. Value 0 belongs to symbol `symbols.begin`, and knots count from symbol 0.
line_course track_line(samples_in values, range symbols, int knots, int span,
                       fft_cache& transforms);

/// Its frequency at each symbol of the knots, with any jumps in their exact places.
std::vector<double> at_each_symbol(const line_course& line, samples_in values, range symbols);

/// The fewest symbols in whose spectrum the line stands out, if values have this mean energy. It is
/// 0 if that is too many for a course to be seen.
int span_for_line(float energy);

} // namespace gr::berd
