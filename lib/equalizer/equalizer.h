// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer/channel_fit.h"
#include "equalizer/smoother.h"
#include "modem/demapper.h"

namespace gr::berd {

/// A stretch of symbols or samples: begin <= i < end.
template <typename Index>
struct interval {
    Index begin = 0, end = 0;

    int size() const { return static_cast<int>(end - begin); }
    interval within(interval other) const
    {
        const Index from = std::max(begin, other.begin);
        return { from, std::max(from, std::min(end, other.end)) };
    }
    interval widened(Index margin) const { return { begin - margin, end + margin }; }
};

using range = interval<int>;

/// Samples, a channel estimate and beliefs about the symbols, which improve each other in turn.
///
/// Samples count from 0. Symbol t reaches sample t + first + l through tap l, and may lie up to
/// `reach` outside the samples.
class equalizer
{
public:
    static constexpr int reach = 160;

    /// Makes room for the samples, which the caller then writes, and forgets the symbols.
    void reset(int receivers, int count);

    int count() const { return d_count; }
    int receivers() const { return static_cast<int>(d_received.size()); }
    samples_out received(int k) { return d_received[k].at(); }
    samples_in received(int k) const { return d_received[k].at(); }

    channel estimate;

    /// Every symbol is again unknown: Gaussian, of unit energy.
    void forget();

    /// Declares symbols known.
    void pin(range symbols, samples_in values);
    void pin(int symbol, cfloat value);
    void release(int symbol);

    /// The E-step. It prepares learn() on the given samples, if any.
    void smooth(range for_learning = {});

    /// The M-step, from the last smooth().
    void learn(anchor earlier = {});

    /// The M-step from pinned symbols alone, which allows `fit` any shape.
    void learn_from(range pinned, anchor earlier, channel& fit) const;

    /// Expectation propagation: takes in a detector's posterior, less what smooth() gave it.
    /// All these symbols share one variance, which is steadier than one each.
    void absorb(range symbols, samples_in posterior_means, float posterior_variance);

    noisy_symbols equalized(range symbols) const;

    /// The samples that the given symbols alone make, through the given paths.
    range determined_by(range symbols, const channel& paths) const;

    /// Receiver k's samples without noise, from the posterior means or from the priors.
    void predict(int k, range part, bool posterior, samples& out) const;

private:
    int first_symbol(const channel& paths, int sample) const
    {
        return reach + sample - paths.first - (paths.length() - 1);
    }
    void fit(range part, const samples& symbols, std::span<const cfloat> covariance, anchor earlier,
             channel& out) const;

    int d_count = 0;
    range d_learning;
    std::vector<samples> d_received;
    samples d_prior_mean, d_mean, d_extrinsic;
    reals d_prior_variance, d_precision;
    std::vector<cfloat> d_covariance;
    smoothing_scratch d_scratch;
};

} // namespace gr::berd
