// SPDX-License-Identifier: GPL-3.0-or-later
#include "verify/frame_finder.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::berd {
namespace {

/// Segments that are remembered. A frame that begins before them gets the oldest one's channel.
constexpr std::size_t most_landmarks = 64;

constexpr int byte_bits = 8;

} // namespace

void frame_finder::add(const std::vector<std::vector<llr>>& views, const codeword& heard,
                       int symbols)
{
    if (d_landmarks.empty())
        for (const auto& format : d_formats)
            for (std::size_t view = 0; view < views.size(); ++view)
                d_readers.push_back({ format.get(), view, format->open() });
    d_landmarks.push_back({ d_bits, symbols / static_cast<double>(views[0].size()), heard });
    if (d_landmarks.size() > most_landmarks)
        d_landmarks.pop_front();
    d_bits += std::ssize(views[0]);
    d_waiting.resize(views.size());
    for (std::size_t view = 0; view < views.size(); ++view)
        d_waiting[view].insert(d_waiting[view].end(), views[view].begin(), views[view].end());
}

std::vector<codeword> frame_finder::deframe(bool last)
{
    std::vector<codeword> records;
    for (const reader& one : d_readers) {
        if (d_waiting[one.view].empty() && !last)
            continue;
        for (frame& found : one.frames->push(d_waiting[one.view], last)) {
            if (!found.check.empty())
                d_proven = &one, d_link = one.format->link;
            if (d_proven == &one) // another format's failures mean nothing
                records.push_back(record(std::move(found), *one.format));
        }
    }
    for (auto& bits : d_waiting)
        bits.clear();
    std::ranges::stable_sort(records, {}, &codeword::symbol);
    return records;
}

codeword frame_finder::record(frame found, const frame_format& format) const
{
    // A deframer may be a user's.
    const std::int64_t begin = std::clamp<std::int64_t>(found.begin, 0, d_bits);
    const std::int64_t end = std::clamp(found.end, begin, d_bits);
    const landmark& near =
        *std::prev(std::partition_point(d_landmarks.begin() + 1, d_landmarks.end(),
                                        [&](const landmark& one) { return one.bit <= begin; }));
    const auto in_symbols = [&](std::int64_t bits) {
        return std::llround(static_cast<double>(bits) * near.symbols_per_bit);
    };
    codeword out = near.heard;
    out.symbol = std::max<std::int64_t>(out.symbol + in_symbols(begin - near.bit), 0);
    out.symbols = static_cast<int>(in_symbols(end - begin));
    out.code = format.code.empty() ? out.code : format.code;
    out.link = format.link;
    out.verified = !found.check.empty();
    out.check = std::move(found.check);
    out.framing = std::move(found.framing);
    out.bit_count = byte_bits * static_cast<int>(found.bytes.size());
    out.bits = std::move(found.bytes);
    return out;
}

} // namespace gr::berd
