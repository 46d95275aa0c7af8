// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/symbol_writer.h"

#include "modem/samples.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::berd {
namespace {

/// Symbols between the clocks of a sampled signal: while its rate or carrier moves, and at most.
constexpr int clock_interval = 4096, longest_interval = 8 * clock_interval;

/// In symbols: how far the last clock may be off before another is due.
constexpr double most_error = 0.02;

} // namespace

void symbol_writer::set_sample_rate(double hertz)
{
    d_sample_rate = hertz;
    d_clock_due = true;
}

void symbol_writer::set_time(std::int64_t sample, std::optional<timestamp> time)
{
    d_time = time, d_time_sample = sample;
    d_clock_due = true;
}

std::optional<timestamp> symbol_writer::time_at(double sample) const
{
    const double elapsed = sample - static_cast<double>(d_time_sample);
    if (!d_time || (d_sample_rate == 0 && elapsed != 0))
        return std::nullopt;
    return d_time->after(elapsed == 0 ? 0 : elapsed / d_sample_rate);
}

std::optional<double> symbol_writer::time_error(std::int64_t sample, timestamp time) const
{
    const auto expected = time_at(static_cast<double>(sample));
    if (!expected)
        return std::nullopt;
    const auto seconds = static_cast<std::int64_t>(time.seconds - expected->seconds);
    return (static_cast<double>(seconds) + time.fraction - expected->fraction) * d_sample_rate;
}

void symbol_writer::announce(symbol_clock::event kind, std::int64_t dropped)
{
    d_announced.kind = std::max(d_announced.kind, kind);
    d_announced.dropped += static_cast<double>(dropped);
    d_clock_due = true;
}

bool symbol_writer::is_stale(const symbol_clock& now) const
{
    const std::int64_t since = d_items - d_last.symbol;
    if (now.samples_per_whole_symbol() == 1 || since < clock_interval)
        return false;
    const double expected = d_last.sample + static_cast<double>(since) * d_last.samples_per_symbol;
    return since >= longest_interval || now.frequency != d_last.frequency ||
           std::abs(now.sample - expected) > most_error * now.samples_per_symbol;
}

void symbol_writer::write(symbol_clock clock, std::span<const cfloat> items)
{
    if (std::exchange(d_clock_due, false) || is_stale(clock)) {
        clock.kind = std::exchange(d_announced.kind, symbol_clock::event::none);
        clock.dropped = std::exchange(d_announced.dropped, 0);
        clock.symbol = d_items;
        clock.sample_rate = d_sample_rate;
        clock.time = time_at(clock.sample);
        d_out.clocks.push_back(d_last = clock);
    }
    append(d_out.samples, items);
    d_items += std::ssize(items);
}

void symbol_writer::mark(symbol_clock::event kind, std::int64_t sample, std::int64_t dropped)
{
    symbol_clock clock;
    clock.sample = static_cast<double>(sample);
    announce(kind, dropped);
    write(clock, std::array<cfloat, 1>{});
}

} // namespace gr::berd
