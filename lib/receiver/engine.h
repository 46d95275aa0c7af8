// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "detect/sync_state.h"
#include "modem/worker_pool.h"
#include "plan/budget.h"
#include "receiver/findings_log.h"
#include "search/candidates.h"
#include "sync/sample_store.h"

#include <gnuradio/berd/receiver.h>

namespace gr::berd {

/// Those of some candidates that a configuration's profile and model can decode.
/// Throws std::invalid_argument if that leaves none.
std::vector<mcs::sptr> usable(std::vector<mcs::sptr> candidates, profile by, bool in_blocks);

/// What the receivers for streams and for blocks have in common.
class receiver::engine
{
public:
    explicit engine(const receiver_config& settings)
        : config(settings), offered(checked(settings.candidates)), candidates(offered),
          store(settings.receivers), pool(settings.threads),
          trace(settings.trace, "search", "symbol")
    {
        offer(offered);
    }
    virtual ~engine() = default;

    /// Decodes as far as the store allows. If `ending`, no more samples follow these.
    virtual void work(bool ending) = 0;

    /// Gives out the frames that deframers still hold. A user's deframer may throw.
    virtual void finish_frames() {}

    /// Starts afresh at the store's end, or, if only the candidates have changed, where it is.
    virtual void reset(bool same_signal) = 0;

    /// Those that are usable. Throws std::invalid_argument if they cannot be searched for.
    std::vector<mcs::sptr> checked(std::vector<mcs::sptr> schemes) const;

    /// Makes the candidates those of some usable ones that suit the samples.
    void offer(std::vector<mcs::sptr> schemes);

    /// Whether the samples are two levels that need no equaliser.
    bool is_demodulated() const { return levels == 2 && config.receivers == 1; }

    /// After a change of the samples' kind.
    void offer_again();

    receiver_config config;
    std::vector<mcs::sptr> offered;
    candidate_set candidates;
    sample_store store;
    worker_pool pool;
    tracer trace;
    findings_log log{ trace };
    budget funds;
    const symbol_model* model = &linear_model(); ///< of the samples
    int levels = 0;                ///< that they have on the real axis, or 0 if that is not known
    bool lacks_candidates = false; ///< whether no candidate is of that kind
};

std::unique_ptr<receiver::engine> make_stream_engine(const receiver_config& config);
std::unique_ptr<receiver::engine> make_block_engine(const receiver_config& config);

} // namespace gr::berd
