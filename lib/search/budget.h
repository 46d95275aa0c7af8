// SPDX-License-Identifier: GPL-3.0-or-later
// What a search may spend on a signal that does not decode. Work is counted and never timed, so
// findings do not depend on the machine's speed. Its unit is about a nanosecond of one core.
#pragma once

#include <algorithm>
#include <cstdint>

namespace gr::berd {

namespace work {
/// For a symbol of one receiver: in a round of EM, in a sweep of one alphabet, and in a trial.
constexpr std::int64_t of_round = 45, of_sweep = 350, of_trial = 2500;

/// The same in a segment that is read on moving paths, and on still ones.
constexpr std::int64_t of_moving = 10000;

/// For a symbol, in the looks for headers before and after a search.
constexpr std::int64_t of_headers = 300;

/// Terms of parity checks that are multiplied for one unit.
constexpr std::int64_t terms_per_unit = 10;
} // namespace work

class budget
{
public:
    /// What one symbol earns: so much for each raw sample. A slow signal has few symbols, and weak
    /// satellites send them, so it earns a quarter of its time on the air.
    static double earned_by_symbol(double samples_per_symbol, double sample_rate)
    {
        const bool is_slow =
            sample_rate > 0 && sample_rate < fastest_slow_rate * samples_per_symbol;
        return samples_per_symbol * std::max(per_sample, is_slow ? per_second / sample_rate : 0);
    }

    /// Whether that is as much as a slow signal earns.
    static bool is_ample(double earned_by_symbol)
    {
        return earned_by_symbol == 0 || earned_by_symbol >= per_second / fastest_slow_rate;
    }

    /// For a new signal. With any `halvings` it also takes over the debt of those before it.
    void renew(int halvings)
    {
        d_left = halvings == 0 ? at_first : std::min(d_left, 0.0) + at_first / share(halvings);
        d_free_areas = 0;
    }

    /// For a new burst, whose first areas are searched whatever is left.
    void allow_burst(int halvings)
    {
        allow_areas(std::max(most_free_areas / share(halvings), least_free_areas));
    }

    void allow_areas(int count) { d_free_areas = std::max(d_free_areas, count); }

    bool is_spent() const { return d_left <= 0; }
    bool has_free_area() const { return d_free_areas > 0; }
    void count_area() { d_free_areas = std::max(d_free_areas - 1, 0); }
    void earn(double work) { d_left = std::min(d_left + work, at_first); }

    /// A search is never cut short, but its debt is bounded.
    void spend(std::int64_t work)
    {
        d_left = std::max(d_left - static_cast<double>(work), -at_first);
    }

private:
    static constexpr double per_sample = 25, per_second = 0.25e9, fastest_slow_rate = 40e3;

    /// A new signal gets this much at once: a few thorough searches.
    static constexpr double at_first = 0.25e9;

    /// It may begin in a fade. A burst's first area may hold only a sliver of it, though.
    static constexpr int most_free_areas = 16, least_free_areas = 2;

    /// What is left after so many is less than one cheap search.
    static constexpr int most_halvings = 6;

    static int share(int halvings) { return 1 << std::min(halvings, most_halvings); }

    double d_left = at_first;
    int d_free_areas = most_free_areas;
};

} // namespace gr::berd
