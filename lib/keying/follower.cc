// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/follower.h"

namespace gr::berd::keying {
namespace {

// All in symbols.

/// After a block, for its filters and means; and before it, which also teaches them where the
/// signal soon ends.
constexpr int margin = 96, history = 384;

/// Given out before the signal shows: this share of what was seen of it, within limits. A
/// transmitter may come up slowly, and a code mends what is too weak to show by itself.
constexpr double lead_share = 0.5, shortest_lead = 256, longest_lead = 1024;

/// Given out after it, likewise. The next signal is looked for from where this one last showed.
constexpr int lead_out = 160;

/// A longer gap ends the signal. A shorter one is given out, so that a fade shifts no code's words.
constexpr int longest_gap = 512;

/// A weak signal gets longer blocks, to have this evidence in each.
constexpr float shortest_block = 1344, longest_block = 8000, block_evidence = 600;

/// Of a symbol's size. More is a click, or the hiss after a burst.
constexpr float most_size = 1.7F;

} // namespace

follower::follower(sighting seen, std::int64_t from) : d_seen(std::move(seen))
{
    const double sps = how().samples_per_symbol();
    const double lead =
        std::clamp(d_seen.extent.size() / sps * lead_share, shortest_lead, longest_lead);
    d_position =
        std::max(static_cast<double>(d_seen.extent.begin) - lead * sps, static_cast<double>(from));
    d_until = std::max(static_cast<double>(d_seen.extent.end), d_position) + lead_out * sps;
}

stretch follower::next_block() const
{
    const double sps = how().samples_per_symbol();
    return { std::llround(d_position - (d_is_first ? margin : history) * sps),
             std::llround(d_until + margin * sps) };
}

symbol_clock follower::clock() const
{
    symbol_clock now;
    now.samples_per_symbol = how().samples_per_symbol();
    now.frequency = how().carrier();
    now.waveform = how().name();
    now.keying = { .confidence = 1 / (1 + how().doubt),
                   .snr_db = 10 * std::log10(d_seen.snr),
                   .index = how().index(),
                   .bt = how().tones ? how().tones->bt : 0,
                   .subcarrier = how().subcarrier(),
                   .biphase = *how().biphase };
    return now;
}

/// Behind a suppressed carrier, each block has a sign of its own.
void follower::keep_polarity(reception& heard) const
{
    auto at = std::ranges::lower_bound(heard.instants, d_position) - heard.instants.begin();
    float agreement = 0;
    for (auto known = d_last_symbols.rbegin(); known != d_last_symbols.rend() && at > 0; ++known)
        agreement += *known * heard.symbols[--at];
    if (agreement < 0)
        std::ranges::transform(heard.symbols, heard.symbols.begin(), std::negate());
}

bool follower::step(std::int64_t last, fft_cache& transforms, symbol_writer& out)
{
    // The share by which a rate drifts from block to block, or was measured wrongly in a short one.
    constexpr double rate_doubt = 1e-3;

    const stretch block = next_block().within({ 0, last });
    const bool is_last = block.end < next_block().end;
    reception heard = demodulate(channelizer(baseband::of(*d_seen.source, block), transforms),
                                 how(), { rate_doubt });
    if (how().has(detector::kind::suppressed_carrier))
        keep_polarity(heard);
    const auto index_of = [&](double instant) {
        return static_cast<int>(std::ranges::lower_bound(heard.instants, instant) -
                                heard.instants.begin());
    };
    const range own{ index_of(d_position),
                     index_of(is_last ? static_cast<double>(last) : d_until) };

    // The first block is known to hold the signal.
    const bool is_first = std::exchange(d_is_first, false);
    int shown = is_first ? index_of(static_cast<double>(d_seen.extent.end)) : own.begin;
    for (const range run : heard.present)
        if (run.begin < shown + longest_gap)
            shown = std::max(shown, std::min(run.end, own.end));
    const bool goes_on = own.end - shown < longest_gap && !is_last;
    const int end = std::min(goes_on ? shown : shown + lead_out, own.end);
    if (end <= own.begin)
        return false;

    if (shown > own.begin && !heard.present.empty())
        d_seen.how = std::move(heard.learnt), d_seen.snr = heard.snr;
    symbol_clock now = clock();
    now.sample = heard.instants[own.begin];
    out.write(now, tabulate(end - own.begin, [&](int k) {
                  return cfloat(std::clamp(heard.symbols[own.begin + k], -most_size, most_size));
              }));
    d_last_symbols = { heard.symbols.begin() + std::max(own.begin, end - margin / 2),
                       heard.symbols.begin() + end };
    d_position =
        heard.instants[std::clamp(shown, own.begin + 1, end) - 1] + now.samples_per_symbol / 2;
    d_until = d_position + now.samples_per_symbol *
                               std::clamp(block_evidence / std::max(heard.evidence, tiny::level),
                                          shortest_block, longest_block);
    return goes_on;
}

} // namespace gr::berd::keying
