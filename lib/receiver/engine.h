// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/candidates.h"
#include "receiver/worker_pool.h"
#include "sync/sample_store.h"

#include <gnuradio/berd/receiver.h>

namespace gr::berd {

/// What the receivers for streams and for blocks have in common.
class receiver::engine
{
public:
    explicit engine(const receiver_config& settings)
        : config(settings), candidates(settings.candidates), store(settings.receivers),
          pool(settings.threads)
    {
    }
    virtual ~engine() = default;

    /// Decodes as far as the store allows. If `ending`, no more samples follow these.
    virtual void work(bool ending) = 0;

    /// Starts afresh at the store's end, or, if only the candidates have changed, where it is.
    virtual void reset(bool same_signal) = 0;

    /// Adds a verdict to the findings if it is news.
    void announce(verdict news);

    receiver_config config;
    candidate_set candidates;
    sample_store store;
    worker_pool pool;
    bool hurried = false;
    std::vector<finding> findings;
    verdict standing;
};

std::unique_ptr<receiver::engine> make_stream_engine(const receiver_config& config);
std::unique_ptr<receiver::engine> make_block_engine(const receiver_config& config);

/// Puts the best first.
void rank(std::vector<verdict::support>& hypotheses);

/// The verdict that a verified word amounts to.
verdict verdict_of(const codeword& word, float evidence);

} // namespace gr::berd
