// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/keyed_frames.h"

namespace gr::berd {
namespace {

/// Symbols that are read at a time, which a live frame may wait for.
constexpr int step_length = 2048;

/// LLRs for levels of unit size, and the least noise among them. That is measured in short pieces,
/// as a burst lies between stretches of hiss.
std::pair<std::vector<llr>, float> soft_bits(std::span<const float> levels)
{
    constexpr std::size_t piece = 64;
    constexpr float least_noise = 0.02F;
    std::vector<llr> bits;
    float least = 1;
    for (std::size_t from = 0; from < levels.size(); from += piece) {
        const auto some = levels.subspan(from, std::min(piece, levels.size() - from));
        float noise = 0;
        for (const float level : some)
            noise += std::norm(std::abs(level) - 1) / static_cast<float>(some.size());
        least = std::min(least, noise = std::max(noise, least_noise));
        for (const float level : some)
            bits.push_back(-2 * level / noise);
    }
    return { std::move(bits), least };
}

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
    d_frames.emplace(candidates.formats_of(scheme), d_shared.out.frames,
                     cue_search::soft_bits::rough);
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

    const auto [bits, noise] =
        soft_bits({ d_shared.store.at(0, part.begin).re, static_cast<std::size_t>(part.size()) });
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
