// SPDX-License-Identifier: GPL-3.0-or-later
#include "verify/frame_finder.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::berd {
namespace {

/// Segments that are remembered. A frame that begins before them gets the oldest one's channel.
constexpr std::size_t most_landmarks = 64;

/// For so many bits, two of the longest frames, an unproven frame waits for a neighbour.
constexpr std::int64_t longest_wait = 1 << 18;

constexpr int byte_bits = 8;

bool overlap(corroboration::placement a, corroboration::placement b)
{
    return std::max(a.begin, b.begin) < std::min(a.end, b.end);
}

} // namespace

void frame_finder::add(const std::vector<std::vector<llr>>& views, const codeword& heard,
                       int symbols)
{
    const std::int64_t bits = d_deframers.bits();
    d_landmarks.push_back({ bits, symbols / static_cast<double>(views[0].size()), heard });
    if (d_landmarks.size() > most_landmarks)
        d_landmarks.pop_front();
    d_origin = d_runs.read(std::ssize(views[0])) - bits;
    d_deframers.add(views);
}

std::vector<codeword> frame_finder::deframe(bool last)
{
    std::vector<found_frame> frames;
    for (auto& [source, found] : d_deframers.read(last))
        frames.push_back(place(std::move(found), *source));
    std::ranges::stable_sort(frames, {}, [](const found_frame& one) { return one.seen.begin; });
    for (found_frame& one : frames)
        weigh(std::move(one));
    return release(last);
}

/// That is no second frame. If it differs, nothing chooses.
bool frame_finder::is_second_reading(const found_frame& found)
{
    // As a frame lies within an outer code's, or is read with its length as a part of it.
    const auto is_same = [&](const found_frame& other) {
        const auto [shorter, longer] =
            std::minmax(other.record.bits, found.record.bits,
                        [](const auto& a, const auto& b) { return a.size() < b.size(); });
        return std::ranges::equal(shorter, std::span(longer).last(shorter.size()));
    };
    for (found_frame& other : d_held)
        if (other.seen.begin == found.seen.begin && other.seen.end == found.seen.end &&
            overlap(other.seen, found.seen) && !other.record.check.empty()) {
            other.record.ambiguous |= !is_same(other);
            return true;
        }
    return d_latest && d_latest->source != found.source && overlap(d_latest->seen, found.seen) &&
           is_same(*d_latest);
}

void frame_finder::weigh(found_frame found)
{
    codeword& record = found.record;
    if (record.check.empty()) {
        if (found.source == d_proven) // another format's failures mean nothing
            d_held.push_back(std::move(found));
        return;
    }

    if (is_second_reading(found))
        return;

    if (record.verified = d_runs.weigh(record, found.seen) >= frame_evidence; record.verified) {
        d_proven = found.source, d_link = record.link, d_latest = found;
        found.source->is_proven = true;
        std::erase_if(d_held, [&](const found_frame& other) {
            return !other.record.verified && other.source != found.source &&
                   overlap(other.seen, found.seen);
        });
        std::int64_t next = found.seen.begin;
        for (auto held = d_held.rbegin(); held != d_held.rend(); ++held) {
            if (held->is_unproven() && held->source == found.source &&
                held->record.framing == record.framing &&
                corroboration::is_borne_out(held->seen, next))
                held->record.verified = true, next = held->seen.begin;
            else if (held->is_unproven())
                held->seen.end = d_origin - longest_wait; // it must not hold this one up
        }
    }
    d_held.push_back(std::move(found));
}

std::vector<codeword> frame_finder::release(bool last)
{
    // Among several links, a frame that nothing bears out is likelier chance than any one of them.
    const bool is_one_link = d_deframers.is_one_link();
    std::vector<codeword> records;
    for (; !d_held.empty(); d_held.pop_front()) {
        found_frame& first = d_held.front();
        if (first.is_unproven()) {
            if (!last && first.seen.end + longest_wait > d_origin + d_deframers.bits())
                break;
            if (!is_one_link && first.source != d_proven)
                continue;
            first.record.check.clear();
        }
        first.record.ambiguous &= first.record.verified;
        records.push_back(std::move(first.record));
    }
    return records;
}

frame_finder::found_frame frame_finder::place(frame found, reader& source) const
{
    const std::int64_t begin = found.begin, end = found.end;
    const landmark& near =
        *std::prev(std::partition_point(d_landmarks.begin() + 1, d_landmarks.end(),
                                        [&](const landmark& one) { return one.bit <= begin; }));
    const auto in_symbols = [&](std::int64_t bits) {
        return std::llround(static_cast<double>(bits) * near.symbols_per_bit);
    };
    codeword out = near.heard;
    out.symbol = std::max<std::int64_t>(out.symbol + in_symbols(begin - near.bit), 0);
    out.symbols = static_cast<int>(in_symbols(end - begin));
    out.code = source.format->code.empty() ? out.code : source.format->code;
    out.link = source.format->link;
    out.verified = false;
    out.ambiguous = found.ambiguous;
    out.check = std::move(found.check);
    out.framing = std::move(found.framing);
    out.bit_count = byte_bits * static_cast<int>(found.bytes.size());
    out.bits = std::move(found.bytes);
    out.cadu = std::move(found.cadu);
    return { &source, { d_origin + begin, d_origin + end, found.evidence }, std::move(out) };
}

} // namespace gr::berd
