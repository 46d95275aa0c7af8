// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "equalizer/phase_filter.h"
#include "modem/fft.h"
#include "sync/sample_store.h"

#include <optional>

namespace gr::berd {

/// Finds how far one receiver's symbols lag another's, and how far their carriers are apart.
class lag_finder
{
public:
    static constexpr int length = 3072; ///< symbols of the leader that it compares
    static constexpr int reach = 2560;  ///< the largest lag

    struct match {
        int lag;
        double frequency; ///< radians a symbol
    };

    /// `other` starts `reach` symbols before `leader`, and runs on as far past it. Unless `wide`,
    /// it tries no frequency but 0.
    std::optional<match> find(const samples& leader, const samples& other, bool wide);

private:
    fft d_leader{ length + 2 * reach, true }, d_other{ length + 2 * reach, true };
    fft d_correlation{ length + 2 * reach, false };
};

/// Keeps one receiver on the carrier of a leader with which it is aligned.
///
/// Their cross-correlation at a few lags is a template of one's channel in terms of the other's.
/// The phase at which new samples match it is the carriers' difference.
class follower
{
public:
    static constexpr int spread = 6; ///< the leader's samples begin this early, and end this late

    /// Takes the carrier as it has been followed so far out of samples that begin now.
    void turn_back(samples& values) const;

    /// Begins on samples that have been turned back, and that are `frequency` off even so.
    void lock(const samples& leader, samples& values, double frequency);

    /// Turns back the next samples, and follows their carrier if there is a leader.
    void advance(const samples* leader, samples& values);

    bool locked() const { return !d_template.empty(); }
    void unlock() { d_template.clear(); }

private:
    std::vector<cfloat> correlate(const samples& leader, const samples& values) const;

    carrier d_carrier;
    std::vector<cfloat> d_template;
    std::array<float, wander_rates.size()> d_scores{};
    float d_match = 0; ///< recent height of the match, where 1 is as expected
};

} // namespace gr::berd
