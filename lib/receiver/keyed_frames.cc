// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/keyed_frames.h"

#include "equalizer/tiny.h"

namespace gr::berd {
namespace {

/// Symbols that are read at a time, which a live frame may wait for.
constexpr int step_length = 2048;

} // namespace

bool keyed_frames::begin()
{
    if (!std::exchange(d_has_asked, true))
        d_headers.take_in(d_headers.ask({}, nullptr, step_length), d_shared.cursor);
    const candidate_set& candidates = d_shared.candidates;
    const int uncoded = candidates.alphabets[0].uncoded;
    if (uncoded < 0)
        return false;
    const mcs& scheme = *candidates.all[uncoded];
    d_frames.emplace(candidates.formats_of(scheme), d_shared.out.frames);
    d_heard.modulation = scheme.modulation()->name(), d_heard.code = scheme.inner()->name();
    d_position = d_proven_until = std::max(d_shared.cursor, d_shared.store.held().begin);
    return true;
}

bool keyed_frames::step()
{
    const stretch held = d_shared.store.held();
    if (!d_shared.is_demodulated() || (!d_frames && (d_shared.cursor >= held.end || !begin())))
        return false;
    const stretch part = stretch{ d_position, d_position + step_length }.within(held);
    if (part.size() < (d_shared.is_ending ? 1 : step_length))
        return false;

    const float* levels = d_shared.store.at(0, part.begin).re;
    float noise = tiny::symbol;
    for (const float level : std::span(levels, part.size()))
        noise += std::norm(std::abs(level) - 1) / static_cast<float>(part.size());
    // The hiss between bursts is no reason to doubt their bits, nor a clean eye to be sure of them.
    constexpr float least_noise = 0.1F, most_noise = 0.5F;
    std::vector<llr> bits;
    for (const float level : std::span(levels, part.size()))
        bits.push_back(-2 * level / std::clamp(noise, least_noise, most_noise));
    d_heard.symbol = part.begin;
    d_heard.estimate = { 0, { 1 }, { 2 * noise } };
    d_heard.snr_db = to_db(1 / noise / 2);
    d_frames->add({ bits }, d_heard, part.size());
    d_position = part.end;
    emit(d_shared.is_ending && part.end == held.end);
    return true;
}

void keyed_frames::emit(bool last)
{
    stream_news news;
    news.frames = d_frames->deframe(last);
    for (const codeword& frame : news.frames)
        if (frame.verified) {
            d_proven_until = frame.symbol + frame.symbols + stream_follower::proof_lasts;
            d_shared.funds.note_lock();
        }
    if (d_position < d_proven_until)
        d_shared.cursor = std::max(d_shared.cursor, d_position);
    d_shared.out.emit(std::move(news));
}

void keyed_frames::end()
{
    if (d_frames)
        emit(true);
    d_frames.reset();
}

} // namespace gr::berd
