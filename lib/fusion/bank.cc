// SPDX-License-Identifier: GPL-3.0-or-later
#include "logbook.h"

#include <gnuradio/berd/bank.h>

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace gr::berd {

using enum symbol_clock::event;

bank::bank(const receiver_config& config, bool share_samples)
    : d_receiver(config), d_receivers(config.receivers), d_shares(share_samples),
      d_log(std::make_unique<logbook>(config.receivers > 1 && config.block == 0))
{
    if (d_shares && d_receivers != 1)
        throw std::invalid_argument("a bank that shares its samples takes one receiver");
    d_receiver.set_pace(d_told.samples_per_symbol, d_told.sample_rate);
}

bank::~bank() = default;

void bank::push(std::span<const cfloat> samples, std::span<const symbol_clock> clocks)
{
    if (samples.size() % d_receivers != 0)
        throw std::invalid_argument("each symbol needs one sample from every receiver");
    d_due.insert(d_due.end(), clocks.begin(), clocks.end());
    advance(std::ssize(samples) / d_receivers, samples.data());
}

void bank::drop(std::int64_t symbols, std::span<const symbol_clock> clocks)
{
    interrupt();
    d_due.insert(d_due.end(), clocks.begin(), clocks.end());
    d_log->count_drop(static_cast<double>(symbols) *
                      d_log->clock_at(d_position).samples_per_symbol);
    advance(symbols, nullptr);
}

void bank::flush()
{
    interrupt();
    d_last = true;
}

report bank::take()
{
    report news = d_log->take(d_position);
    news.excerpts = std::exchange(d_excerpts, {});
    news.shares_samples = d_shares;
    news.last = std::exchange(d_last, false);
    return news;
}

/// Whether a clock only carries on the last that the receiver was told of.
bool bank::is_routine(const symbol_clock& clock) const
{
    constexpr double same_pace = 1e-3; // more than a clock drifts
    return clock.kind == none && !d_idle && clock.staggered == d_told.staggered &&
           clock.waveform == d_told.waveform && clock.sample_rate == d_told.sample_rate &&
           std::abs(clock.samples_per_symbol / d_told.samples_per_symbol - 1) < same_pace;
}

/// Cuts the run at each clock that is news to the receiver, which works best on long runs. Dropped
/// symbols have no `samples`.
void bank::advance(std::int64_t symbols, const cfloat* samples)
{
    const std::int64_t first = d_position, end = first + symbols;
    excerpt* shared = nullptr;
    if (d_shares && samples && symbols > 0) {
        shared = &d_excerpts.emplace_back(
            excerpt{ d_log->clock_at(first), { samples, samples + symbols }, {} });
        shared->start.kind = d_idle ? idle : none;
    }
    while (d_position < end) {
        for (; !d_due.empty(); d_due.pop_front()) {
            symbol_clock& clock = d_due.front();
            if (clock.symbol > d_position && (clock.symbol >= end || !is_routine(clock)))
                break;
            clock.symbol = std::max(clock.symbol, d_position);
            obey(clock);
            if (shared)
                shared->clocks.push_back(clock);
        }
        const std::int64_t stop = d_due.empty() ? end : std::min(end, d_due.front().symbol);
        pass(stop - d_position, samples ? samples + (d_position - first) * d_receivers : nullptr);
    }
}

void bank::pass(std::int64_t symbols, const cfloat* samples)
{
    d_position += symbols;
    if (d_idle || !samples) {
        d_unseen += symbols;
        return;
    }
    if (d_unseen > 0)
        d_receiver.flush(std::exchange(d_unseen, 0));
    d_receiver.push({ samples, static_cast<std::size_t>(symbols * d_receivers) });
    collect();
}

void bank::obey(symbol_clock clock)
{
    const bool is_news = !is_routine(clock);
    if (clock.kind != none) {
        interrupt();
        d_idle = clock.kind == idle;
    }
    if (is_news && !d_idle) {
        d_told = clock;
        d_receiver.set_levels(clock.keying.confidence == 0 ? 0 : clock.waveform == "4fsk" ? 4 : 2);
        d_receiver.set_staggered(clock.staggered);
        d_receiver.set_pace(clock.samples_per_symbol, clock.sample_rate);
        collect();
    }
    d_log->tick(clock);
}

void bank::interrupt()
{
    if (d_unseen == 0) {
        d_receiver.flush();
        collect();
    }
    d_log->interrupt(d_position);
}

void bank::collect()
{
    for (auto& found : d_receiver.take())
        d_log->enter(std::move(found));
}

} // namespace gr::berd
