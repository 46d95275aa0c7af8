// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/parity_sketch.h"
#include "receiver/candidates.h"
#include "receiver/detector.h"
#include "receiver/worker_pool.h"

#include <limits>
#include <optional>

namespace gr::berd {

/// A guess at all that the code must settle.
struct hypothesis {
    int candidate = -1;

    /// The sent symbol is factor * x, or factor * conj(x), for an equalised symbol x.
    cfloat factor = 1;
    bool mirror = false;

    int view = 0;       ///< the search's own name for those two
    int frame = 0;      ///< where a frame starts
    float evidence = 0; ///< nats, from the best run of consecutive words
};

struct search_plan {
    range area; ///< the symbols that words must lie in

    /// Where frames may start (or, if `ends`, end), and the log-prior of each. Empty: anywhere.
    range edges;
    bool ends = false;
    std::span<const float> edge_priors;

    bool every_word = false; ///< all the words of the area count, not just the best run
    bool use_known = true;
    bool may_lack_header = true; ///< whether the dear search without known symbols may follow
    int phases = 1;              ///< tried between two that the alphabet's symmetry makes alike
    bool phase_known = false;

    /// Words that begin here or later are left to the next search.
    int begin_before = std::numeric_limits<int>::max() / 2;

    /// If set, weighs just one word at each frame start, from here on: enough for a good signal.
    std::optional<int> glance_at;

    /// Where to add up the evidence for each candidate and frame start, modulo its length.
    std::vector<std::vector<float>>* tally = nullptr;
};

/// Ranks (code, mirror, phase, frame start) for one family by syndrome evidence.
class syndrome_search
{
public:
    /// Demaps the window's last smooth() once for each phase and mirroring.
    syndrome_search(const window& state, const candidate_set& candidates, const family& group,
                    const search_plan& plan);

    /// The best frame start for each code, phase and mirroring, best first.
    std::vector<hypothesis> run(worker_pool* pool) const;

    /// The consecutive words, of about `symbols` in all, that bear a hypothesis out best.
    std::pair<word_place<int>, int> best_words(const hypothesis& guess, int symbols) const;

private:
    /// Views whose soft bits are the first one's but for the sign of whole planes.
    struct view_class {
        std::vector<int> views;
        std::vector<std::uint32_t> patterns;
    };

    cfloat factor(int view) const;
    void classify_views();
    int turned(int view, int step) const;
    bool lacks_header(const parity_sketch::word& sketch) const;
    void weigh(int view, std::span<const std::uint32_t> patterns, const word_place<int>& first,
               int count, float* out, int stride) const;
    range beginnings(const mcs& scheme) const;
    void add_to_tally(int candidate, int earliest, const std::vector<float>& sums) const;
    void rank(int candidate, std::vector<hypothesis>& out) const;

    const candidate_set& d_candidates;
    const family& d_family;
    search_plan d_plan;
    int d_phases, d_stride;
    std::vector<view_class> d_classes;
    std::vector<reals> d_soft; ///< the planes of each view that is needed
    float d_mean_square = 0;
};

} // namespace gr::berd
