// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/candidates.h"
#include "receiver/window.h"

/// What can be learnt of a window from the constellation alone, before any code is known.
namespace gr::berd::uncoded {

struct reading {
    int family;
    carrier_reading carrier;
};

/// Smooths the window with no priors, and reads it as each family, likeliest first.
std::vector<reading> read_all(window& state, const candidate_set& candidates, carrier_prior prior);

/// Rounds of expectation propagation between the smoother and the constellation, with the channel
/// held. The window is left smoothed.
void sharpen(window& state, const family& group, int rounds);

/// The same with the channel and the carrier learnt as well, until they settle.
void fit(window& state, const family& group, carrier_prior prior, int rounds);

/// How much likelier than Gaussian ones the symbols are as this family, in nats. It is measured
/// after a linear equaliser, which cannot be talked into the answer. That resets the priors.
float gain(window& state, const family& group);

} // namespace gr::berd::uncoded
