// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/parity_sketch.h"

/// Log-likelihood ratios, in nats, that say whether soft bits belong to a code.
namespace gr::berd::evidence {

/// A hypothesis that falls this far is dropped: the right one does so once in 3000 times.
constexpr float hopeless = -8;

/// For `count` consecutive frame starts, the evidence that a word's checks hold, against their
/// being coin flips: the sum over the checks of ln(1 + 0.98 prod tanh(llr / 2)).
///
/// `planes[p]` points to the soft bits of plane p at the first frame start. `out` has room for 32
/// more values. It is a sequential test: neighbouring starts are dropped once all are hopeless.
void syndrome(const parity_sketch::word& sketch, bool use_known, const float* const* planes,
              int count, float* out);

struct agreement {
    float gain;   ///< ln of how much likelier the word is than random bits
    float hazard; ///< mean of e^(-|llr| / 2), the Bhattacharyya parameter
};

/// `signed_llrs` are positive where they agree with the word.
agreement weigh(const llr* signed_llrs, int count);

} // namespace gr::berd::evidence
