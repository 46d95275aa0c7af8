// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "paper/receiver.h"
#include "receiver/detector.h"

/// Puts the paper's receiver in the place of the turbo loop. Acquisition has readied the window's
/// samples, and verification follows as ever.
namespace gr::berd::paper_profile {

/// The window's samples in the paper's layout.
std::vector<cfloat> interleaved(const window& state, range part);

/// Aims the detector at the chosen candidate's words, and hands it their bits.
void hand_over(const paper::hypothesis& chosen, window& state, word_place<int> first,
               detector& words);

/// Detects one word of a stream, from the window's estimate and its last smooth().
void detect_word(window& state, const mcs::sptr& scheme, word_place<int> place, detector& words);

} // namespace gr::berd::paper_profile
