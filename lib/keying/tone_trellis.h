// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying/series.h"

namespace gr::berd::keying {

/// The sequence detector for two tones of any index.
///
/// A symbol's waveform depends on the next bit, its own and the three before: a branch, whose
/// lowest bit is the newest. A 1 is the upper tone. The phase that older bits have added is no part
/// of the state. Each survivor estimates it, with the carrier's own, from its recent correlations
/// (Colavolpe and Raheli's noncoherent sequence detection), and the forward and backward estimates
/// are joined for soft bits (Anastasopoulos and Chugg).
namespace tone_trellis {

constexpr int span = 5, branches = 1 << span;

/// The value of a branch's bit that came so many symbols before its own, as +1 or -1.
constexpr float level_of(int branch, int age = 0)
{
    return (branch >> (age + 1) & 1) != 0 ? 1 : -1;
}

/// Each branch's waveform, one after another, for a phase of 0 at the start of the symbol. `bt` is
/// the Gaussian filter's, or 0 for none.
std::vector<cfloat> ideal_waveforms(double index, float bt, int oversampling);

/// For each symbol, its LLR times half the noise power of a sample. It is positive for the upper
/// tone. The phase is taken to hold for `memory` symbols.
series detect(std::span<const cfloat> samples, std::span<const cfloat> waveforms, double index,
              float memory);

} // namespace tone_trellis
} // namespace gr::berd::keying
