// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/candidates.h"
#include "receiver/window.h"

#include <optional>

namespace gr::berd {

/// What the search of one area saw, where nothing decoded.
struct sighting {
    window view;    ///< smoothed as the likeliest family
    stretch signal; ///< where the channel was estimated
    int family = 0;
    std::vector<float> gains;              ///< for each family, nats over a Gaussian source
    std::vector<std::vector<float>> tally; ///< see search_plan
};

/// Names what it can of a signal that does not decode, by evidence gathered from area to area.
class recognizer
{
public:
    /// Takes in a sighting, and gives the verdict so far.
    verdict observe(const candidate_set& candidates, const sighting& seen);

    /// The sighting's symbols, turned so that they carry on from the last sighting's.
    soft_symbols symbols(const candidate_set& candidates, const sighting& seen, stretch part);

private:
    void gather(const sighting& seen);
    void name_code(const candidate_set& candidates, verdict& out) const;

    std::vector<float> d_gains;

    /// For each candidate and frame start modulo its length, a cumulative sum of syndrome evidence
    /// that never falls below 0: the evidence since the likeliest beginning.
    std::vector<std::vector<float>> d_ledger;

    std::int64_t d_tail_begin = 0;
    std::vector<cfloat> d_tail;
};

} // namespace gr::berd
