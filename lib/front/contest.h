// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front/linear_choice.h"
#include "keying/finder.h"

namespace gr::berd {

/// In nats a symbol: what a fit wins from noise, and what leaves no doubt of a constellation.
constexpr float least_linear_evidence = 0.02F, plain_linear_evidence = 0.2F;

/// Whether most of the shorter one lies in the other.
inline bool overlap(stretch a, stretch b)
{
    return 2 * a.within(b).size() > std::min(a.size(), b.size());
}

/// Whether BPSK as keyed levels fits by no more than 1 dB worse, as it would with echoes. At 15 dB
/// it has no errors to speak of.
bool is_clean_enough(const keying::sighting& seen, const linear_fit& fit);

/// Chooses between a keyed scheme and a linear modulation that were fitted to the same samples.
struct contest {
    const keying::finder& keyed;
    const sample_store& cleaned;
    const tracer& trace;

    bool keyed_wins(const keying::sighting& seen, linear_reading& rival) const;
};

} // namespace gr::berd
