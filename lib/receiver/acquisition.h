// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/recognizer.h"
#include "receiver/search.h"
#include "receiver/uncoded.h"
#include "receiver/word_reader.h"

namespace gr::berd {

/// Looks for a verified codeword in an area of the stream, with less and less to go on.
class acquisition
{
public:
    acquisition(const sample_store& store, const receiver_config& config,
                const candidate_set& candidates, word_reader& reader, worker_pool& pool);

    /// Whether the area is worth a search.
    bool holds_signal(stretch area);

    /// Another MCS that takes over at `edge`, on the same channel and carrier. The area lies after
    /// the edge, or before it if `ends`.
    std::optional<lock> at_edge(const tuning& tuned, std::int64_t edge, stretch area, bool ends);

    /// Any MCS anywhere, on a known channel. `fits` says whether the channel made sense of the
    /// area.
    std::optional<lock> on_channel(const tuning& tuned, stretch area, bool& fits);

    struct brief {
        const tuning* earlier = nullptr; ///< a first guess at the channel
        float earlier_gain = 0; ///< nats a symbol that make it good enough, unless thorough
        bool thorough = true;
        std::int64_t begin_before = 0; ///< later words are left to the next area
        bool may_lack_header = true;
    };

    /// Any MCS anywhere, on any channel. Failing that, `seen` gets the best view, if there is one.
    std::optional<lock> from_scratch(stretch area, const brief& how, std::optional<sighting>& seen);

private:
    enum class start { earlier, least_gaussian, first_path, middle_path };

    /// A blind estimate of the channel.
    struct survey {
        tuning tuned;
        int family = 0;
        std::vector<float> gains;
    };

    survey estimate(stretch region, start how, const tuning* earlier, bool quick = false);
    std::optional<lock> glance(stretch region, stretch area);
    std::optional<lock> sweep(const tuning& tuned, stretch area, search_plan plan, sighting* seen,
                              bool* fits, bool one_modulation = false);
    std::optional<lock> try_family(const window& view, const family& group, const search_plan& plan,
                                   float support);
    stretch samples_for(stretch area) const;

    const sample_store& d_store;
    const receiver_config& d_config;
    const candidate_set& d_candidates;
    word_reader& d_reader;
    worker_pool& d_pool;
    window d_window, d_view;
    float d_strongest = 0;         ///< the best evidence in the last sweep
    bool d_headers_ruined = false; ///< whether the last lock had to do without them
};

} // namespace gr::berd
