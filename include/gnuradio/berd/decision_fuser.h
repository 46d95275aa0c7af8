// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/hypothesis_bank.h>
#include <gnuradio/berd/report.h>

namespace gr::berd {

/// Turns the reports of Hypothesis Banks into PDUs, records and a tagged stream of verified bytes.
///
/// With one bank, on port `reports`, it gives out that bank's decisions. With several, on
/// `reports0`, `reports1` and so on, it detects once more from all their samples.
class BERD_API decision_fuser : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<decision_fuser>;

    /// `config.receivers` counts the banks; with one, the rest of `config` plays no part.
    /// It goes on without a remote or live bank that keeps the others waiting `timeout` seconds.
    /// With `collect`, it also keeps its records for take(), and holds the banks back if need be.
    static sptr make(const receiver_config& config, double timeout = 1, bool collect = false,
                     candidate_lookup lookup = {});

    virtual void set_candidates(std::vector<mcs::sptr> candidates) = 0;

    /// The totals, and all that was collected since the last call. Waits up to `timeout` seconds
    /// for a record or for the end.
    virtual report take(double timeout) = 0;

    /// Deals with what is still held, after the flowgraph was stopped and the banks finished.
    virtual void finish() = 0;
};

} // namespace gr::berd
