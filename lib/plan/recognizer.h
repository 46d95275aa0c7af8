// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "plan/inquiry.h"

namespace gr::berd {

/// The nats at which a modulation is named. Noise that is fitted with a dozen taps and a free
/// carrier stays well below it.
constexpr float to_name_modulation = 22;

/// The nats at which a code is named although nothing decodes. A day's stream offers e^25 chances
/// to name one wrongly.
constexpr float to_name_code = 30;

/// Names the likeliest alphabet in a verdict, if its evidence against a Gaussian source is enough.
void name_modulation(const candidate_set& candidates, std::span<const float> evidence,
                     verdict& out);

/// Lowers the confidence in a verdict with no code by the odds that the signal is of no candidate's
/// modulation, and withdraws a name that plainly does not fit. It costs as much as a blind fit.
void weigh_none_of_these(const candidate_set& candidates, const sighting& seen, verdict& out);

/// Names what it can of a signal that does not decode, by evidence gathered from window to window.
class recognizer
{
public:
    /// Takes in what a sighting says of the modulation.
    void observe_modulation(const sighting& seen);

    /// And what it says of the candidates that were searched for.
    void observe_codes(const sighting& seen, const selection& searched);

    /// The verdict so far, with the place and the levels of a sighting.
    verdict conclude(const candidate_set& candidates, const sighting& seen) const;

private:
    void name_code(const candidate_set& candidates, verdict& out) const;

    std::vector<float> d_modulation; ///< for each alphabet; earlier windows count half each

    /// For each candidate and frame start modulo its length, a cumulative sum of syndrome evidence
    /// that never falls below 0: the evidence since the likeliest beginning.
    std::vector<std::vector<float>> d_ledger;

    std::vector<float> d_contrasts; ///< of each ledger
};

} // namespace gr::berd
