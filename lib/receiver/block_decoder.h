// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "paper/receiver.h"
#include "receiver/search.h"
#include "receiver/uncoded.h"

#include <gnuradio/berd/receiver.h>

namespace gr::berd {

/// Decodes the paper's blocks: each begins with a codeword, into an empty channel that then holds.
class block_decoder
{
public:
    block_decoder(const receiver_config& config, const candidate_set& candidates)
        : d_config(config), d_candidates(candidates)
    {
    }

    block_decision decode(const sample_store& store, stretch block, const block_hints& hints,
                          bool hurried);

private:
    /// A hypothesis, with the channel that it implies.
    struct guess {
        int candidate;
        float score;    ///< log-posterior, up to a constant
        float evidence; ///< the part of it that comes from the code
        tuning tuned;
    };

    bool by_paper() const { return d_config.profile == profile::paper; }
    bool begin_from(int start);
    channel separate_estimates() const;
    bool join_separate_estimates();
    void explore(int list_length);
    void add_guesses(int family, const carrier_reading& carrier, bool thorough);
    void try_best(int count, float least_evidence);
    void put_to_test(const guess& one);
    void put_to_paper(const guess& one, const paper::start& from);
    void redetect_by_paper();
    void keep_paper_decision(guess one, const paper::decision& decision);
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
    std::vector<float> d_scores, d_evidence; ///< the best yet, for each candidate
    std::vector<float> d_gains;              ///< and for each family
    block_decision d_best;
    int d_verified = 0;
    float d_best_score = 0, d_best_evidence = 0;
};

} // namespace gr::berd
