// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "search/search.h"

#include <deque>

namespace gr::berd {

/// A blind estimate is worth one known symbol in this many.
constexpr float symbols_per_training = 4;

/// A blind estimate of the channel on one region.
struct survey {
    tuning tuned; ///< in the region's middle
    stretch region;
    int alphabet = 0;
    std::vector<float> modulation; ///< for each alphabet, nats against a Gaussian source

    float evidence() const { return modulation[alphabet]; }
};

/// Makes the surveys of some looks, and gives them in order.
///
/// Spare threads work ahead, but a survey is traced and counted as work only when it is taken. So
/// findings do not depend on their number.
class surveyor
{
public:
    struct tools {
        const sample_store& store;
        const candidate_set& candidates;
        const search& counter; ///< which also makes the first channels
        worker_pool& pool;
        const tracer& trace;
        int taps;
    };

    /// The first `likely` looks may each be the last that is needed, so none is made ahead of them.
    surveyor(const tools& with, const selection& among, std::span<const look> looks,
             std::size_t likely = 0, const tuning* earlier = nullptr)
        : d_with(with), d_among(among), d_looks(looks), d_likely(likely), d_earlier(earlier)
    {
    }

    survey next();

private:
    struct made {
        survey found;
        std::int64_t work = 0;
    };

    std::optional<tuning> first_tuning(const look& at) const;
    made estimate(const look& at) const;

    tools d_with;
    const selection& d_among;
    std::span<const look> d_looks;
    std::size_t d_likely, d_taken = 0;
    const tuning* d_earlier;
    std::deque<made> d_ready;
};

} // namespace gr::berd
