// SPDX-License-Identifier: GPL-3.0-or-later
#include "verify/deframers.h"

#include <algorithm>

namespace gr::berd {

deframers::deframers(std::vector<frame_format::sptr> formats, cue_search::soft_bits quality)
    : d_formats(std::move(formats)), d_cues(d_formats, quality)
{
    for (const auto& format : d_formats)
        d_kept = std::max<std::int64_t>(d_kept, format->reach + d_cues.span());
}

bool deframers::is_one_link() const
{
    return std::ranges::all_of(
        d_formats, [&](const auto& format) { return format->link == d_formats[0]->link; });
}

void deframers::add(const std::vector<std::vector<llr>>& views)
{
    while (d_views.size() < views.size())
        for (auto& readers = d_views.emplace_back().readers; const auto& format : d_formats)
            readers.push_back({ format.get() });
    for (std::size_t i = 0; i < views.size(); ++i)
        d_views[i].bits.insert(d_views[i].bits.end(), views[i].begin(), views[i].end());
    d_end += std::ssize(views[0]);
}

std::vector<deframers::finding> deframers::read(bool last)
{
    std::vector<finding> found;
    for (view& stream : d_views) {
        wake(stream);
        for (reader& one : stream.readers)
            if (one.frames && (one.given < d_end || last))
                feed(stream, one, last, found);
    }
    d_read = d_end;
    if (const auto spent = (d_end - d_kept - d_begin) / 2 * 2; spent > 3 * d_kept) {
        for (view& stream : d_views)
            stream.bits.erase(stream.bits.begin(), stream.bits.begin() + spent);
        d_begin += spent;
    }
    return found;
}

void deframers::wake(view& stream) const
{
    const auto open = [](reader& one, std::int64_t from) {
        if (!one.frames)
            one.frames = one.format->open(), one.origin = one.given = from;
    };
    for (reader& one : stream.readers)
        if (one.format->cues.empty())
            open(one, d_read);

    auto cues = d_cues.find(stream.bits, static_cast<int>(d_read - d_begin));
    std::ranges::sort(cues, {}, &cue_search::sighting::position);
    for (const auto [format, position] : cues) {
        reader& one = stream.readers[format];
        const std::int64_t at = d_begin + position;
        open(one, std::max(at - one.format->reach, d_begin) / 2 * 2);
        one.wanted_until = at + one.format->reach;
    }
}

void deframers::feed(const view& stream, reader& one, bool last, std::vector<finding>& found) const
{
    const auto push = [&](std::span<const llr> bits, bool ends) {
        const std::size_t before = found.size();
        for (frame& own : one.frames->push(bits, ends)) {
            // A deframer may be a user's.
            own.begin = one.origin + std::clamp<std::int64_t>(own.begin, 0, d_end - one.origin);
            own.end = one.origin + std::clamp(own.end, own.begin - one.origin, d_end - one.origin);
            found.push_back({ &one, std::move(own) });
        }
        return found.size() > before;
    };
    if (push(std::span(stream.bits).subspan(one.given - d_begin), last))
        one.wanted_until = d_end + one.format->reach; // the frame may be verified yet
    one.given = d_end;
    if (!last && !one.is_proven && !one.format->cues.empty() && one.wanted_until < d_end) {
        push({}, true);
        one.frames.reset();
    }
}

} // namespace gr::berd
