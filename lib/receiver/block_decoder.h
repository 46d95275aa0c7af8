// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/search.h"
#include "receiver/uncoded.h"

#include <gnuradio/berd/receiver.h>

namespace gr::berd {

/// Decodes the paper's blocks: each begins with a codeword, into an empty channel that then holds.
class block_decoder
{
public:
    struct outcome {
        block_decision decision;
        verdict named;
        std::vector<soft_symbols> symbols;
    };

    block_decoder(const receiver_config& config, const candidate_set& candidates)
        : d_config(config), d_candidates(candidates)
    {
    }

    outcome decode(const sample_store& store, stretch block, const block_hints& hints,
                   bool hurried);

private:
    /// A hypothesis, with the channel that it implies.
    struct guess {
        int candidate;
        float score;    ///< log-posterior, up to a constant
        float evidence; ///< the part of it that comes from the code
        tuning tuned;
    };

    bool begin_from(int start);
    bool join_separate_estimates();
    void explore();
    void add_guesses(int family, const carrier_reading& carrier, bool thorough);
    void try_best(int count, float least_evidence);
    void put_to_test(const guess& one);
    void keep_if_best(const guess& one, int words);
    void conclude();

    const receiver_config& d_config;
    const candidate_set& d_candidates;

    const sample_store* d_store = nullptr;
    const block_hints* d_hints = nullptr;
    stretch d_block;
    bool d_hurried = false;
    tuning d_level;
    window d_start, d_window;
    detector d_detector;

    std::vector<guess> d_guesses;
    std::vector<float> d_scores, d_gains; ///< the best yet, for each candidate and each family
    outcome d_best;
    int d_verified = 0;
    float d_best_score = 0, d_best_evidence = 0;
};

} // namespace gr::berd
