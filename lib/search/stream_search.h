// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/profile.h"
#include "search/surveyor.h"

namespace gr::berd {

/// What the search of one area saw, where nothing decoded.
struct sighting {
    window view;    ///< smoothed as the likeliest alphabet
    stretch signal; ///< where the channel was estimated
    int alphabet = 0;
    std::vector<float> modulation; ///< for each alphabet, nats against a Gaussian source
    std::vector<start_tally> tallies;

    float nats_per_symbol() const
    {
        return modulation[alphabet] / static_cast<float>(signal.size());
    }
    tuning tuned_at_end() const;
};

struct area_result {
    bool accepted = false;                 ///< by a trial
    std::vector<verdict::support> weighed; ///< if so, the best for each code in that sweep
    bool channel_fits = false;             ///< whether a known channel made sense of the area
    std::optional<sighting> seen;
};

/// Where and how to search an area of a stream.
struct area_task {
    const selection& among;
    stretch area;
    bool hurried = false;
    bool may_lack_header = false; ///< whether the costly sweep without known symbols may follow
};

/// What is known when the channel is not.
struct scratch_task {
    search_level level = search_level::thorough;
    const tuning* earlier = nullptr; ///< a first guess at the channel
    float enough = 0;                ///< nats a symbol at which a cheap search is content with it
    std::int64_t begin_before = 0;   ///< later words are left to the next area

    /// Whether only the longest loud run is weighed, and as the likeliest alphabets.
    bool is_frugal = false;
};

/// Drives the search over an area of a stream, with less and less to go on.
class stream_search
{
public:
    stream_search(const sample_store& store, const candidate_set& candidates,
                  const receiver_config& config, worker_pool& pool, const tracer& trace)
        : d_store(store), d_candidates(candidates), d_taps(config.taps),
          d_follows_motion(receiver_profile::of(config.profile).follows_motion()), d_pool(pool),
          d_trace(trace), d_search(candidates, &pool, trace)
    {
    }

    /// Another MCS that takes over at `edge`, on the same channel and carrier. The area lies on
    /// the given side of the edge.
    area_result at_edge(const area_task& task, const tuning& tuned, std::int64_t edge,
                        word_bounds::kind side, const trial& test) const;

    /// Any MCS anywhere, on a known channel.
    area_result on_channel(const area_task& task, const tuning& tuned, const trial& test) const;

    /// Any MCS anywhere, on any channel.
    area_result from_scratch(area_task task, const scratch_task& known, const trial& test) const;

    /// The best channel on one region, for a signal that has no checks to be searched by. Every
    /// start is tried: such a signal is often not scrambled, and then misleads some of them.
    survey best_survey(const selection& among, stretch region, bool quick) const;

    std::int64_t work_done() const { return d_search.work_done(); }
    double hypotheses_tried() const { return d_search.hypotheses_tried(); }

private:
    int taps() const { return d_candidates.staggered ? 2 * d_taps : d_taps; }
    std::vector<look> looks(const area_task& task, std::span<const stretch> runs,
                            const scratch_task& known) const;
    std::optional<survey> on_moving_paths(const area_task& task) const;
    surveyor::tools tools() const;
    survey best_of(const selection& among, std::span<const look> looks) const;
    sweep_result sweep(const area_task& task, const tuning& tuned, sweep_depth depth,
                       word_bounds bounds, int shown, const trial& test) const;
    area_result conclude(const sweep_result& swept) const;

    const sample_store& d_store;
    const candidate_set& d_candidates;
    int d_taps;
    bool d_follows_motion;
    worker_pool& d_pool;
    const tracer& d_trace;
    search d_search;
};

/// The share of an unknown signal's nats a symbol at which its last channel still serves.
constexpr float still_serves = 0.7F;

/// The evidence for an alphabet, in nats, below which symbols are as good as Gaussian.
constexpr float faint = 8;

} // namespace gr::berd
