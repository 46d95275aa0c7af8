// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/combiner_input.h"

#include "equalizer/tiny.h"
#include "modem/kernels.h"
#include "sync/backoff.h"

#include <cmath>
#include <utility>

namespace gr::berd {
namespace {

/// The search over frequency is costly, so an input that never matches gets it ever more seldom,
/// but at least once in so many tries.
constexpr unsigned longest_backoff = 128;

/// A rise of the leader's power by this factor, about 1 dB, may be a signal's start, so it ends the
/// backoff.
constexpr float power_rise = 1.3F;

/// In symbols. The equaliser minds a lag this small less than it would the slip that mends it.
constexpr int harmless_lag = 2;

/// The gain is a power of two whose exponent is a multiple of this. That is exact, and leaves
/// ordinary levels alone.
constexpr int exponent_step = 16;

} // namespace

bool combiner_input::is_busy(std::int64_t slot) const
{
    return has_more(slot) &&
           (clock || (!lane.clocks.empty() && lane.clocks.front().symbol < slot + lag + stride));
}

samples combiner_input::read(std::int64_t slot, int length, int margin)
{
    samples out;
    lane.slots().copy(0, { slot + lag - margin, slot + lag + length + margin }, out);
    for (int i = 0; d_gain == 0 && i < out.size(); ++i)
        if (const float level = std::abs(out[i].real()) + std::abs(out[i].imag());
            level > tiny::raw)
            d_gain = std::exp2(-std::round(std::log2(level) / exponent_step) * exponent_step);
    kernel::spin(out.at(), out.size(), d_gain, 0, out.at());
    return out;
}

int combiner_input::reach() const
{
    // The first try is a near one, which is all that most need. A live signal waits for a far one.
    if (d_failures == 0 || !is_due(d_failures, longest_backoff) ||
        (!clock && lane.clocks.empty()) || present_clock().time)
        return lag_finder::reach;
    const symbol_clock& now = present_clock();
    const double in_a_second =
        now.sample_rate > 0 ? now.sample_rate / now.samples_per_symbol : lag_finder::far_reach;
    return static_cast<int>(
        std::clamp<double>(in_a_second, lag_finder::reach, lag_finder::far_reach));
}

lag_finder::result combiner_input::align_to(combiner_input& leader, std::int64_t slot,
                                            lag_finder& finder)
{
    constexpr int length = lag_finder::length;
    const samples leading = leader.read(slot, length);
    const float power = kernel::energy(leading.at(), length);
    if (power > power_rise * std::exchange(d_leader_power, power))
        d_failures = 0;
    samples own = read(slot, length, lag_finder::reach);
    follower.turn_back(own);
    auto search = finder.find(leading, own, lag_finder::carriers::same);
    const int far = reach();
    if (is_due(d_failures++, longest_backoff) && !search.found)
        search = finder.find(leading, own, lag_finder::carriers::any);
    if (const auto rough = search.found || far == lag_finder::reach
                               ? std::nullopt
                               : finder.find_far(leading, read(slot, length, far), far)) {
        own = read(slot + *rough, length, lag_finder::reach);
        follower.turn_back(own);
        if (search = finder.find(leading, own, lag_finder::carriers::any); search.found)
            search.found->lag += *rough;
    }
    if (const auto& match = search.found) {
        d_failures = 0;
        lag += std::abs(match->lag) > harmless_lag ? match->lag : 0;
        own = read(slot, length);
        follower.turn_back(own);
        follower.lock(leader.read(slot, length, carrier_follower::spread), own, match->frequency);
    }
    return search;
}

void combiner_input::end_signal(const slot_grid& grid)
{
    lane.begin(static_cast<double>(lag) * grid.sps);
    combiner_input fresh;
    fresh.lane = std::move(lane);
    *this = std::move(fresh);
}

} // namespace gr::berd
