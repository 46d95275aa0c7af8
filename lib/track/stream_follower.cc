// SPDX-License-Identifier: GPL-3.0-or-later
#include "track/stream_follower.h"

#include "track/stream_views.h"

#include <utility>

namespace gr::berd {
namespace {

/// Symbols without a sign of the signal after which it is given up, forwards or backwards. Until
/// then bits keep coming, so that an outer code stays aligned and can mend the fade.
constexpr int longest_fade = segment_reader::length;

} // namespace

stream_follower::stream_follower(const context& with, segment_reader& reader,
                                 corroboration& earlier_frames, track seed, std::int64_t bound)
    : d_reader(reader), d_pool(with.pool), d_track(std::move(seed)),
      d_frames(with.candidates.formats_of(scheme()), earlier_frames),
      d_twins(twin_patterns(scheme(), with.candidates.all)), d_present(d_track.place.symbols()),
      d_proven_until(position())
{
    read_back(bound, with.allowed);
}

void stream_follower::read_back(std::int64_t bound, effort allowed)
{
    for (track at = d_track; d_present.begin - at.place.symbols().begin < longest_fade;) {
        const int count = segment_reader::words_for(scheme(), at.place.symbols().begin - bound);
        if (count == 0)
            break;
        if (const auto& part = d_earlier.emplace_back(d_reader.read(at, count, backwards, allowed));
            part.present.size() > 0)
            d_present.begin = part.present.begin;
    }
}

std::int64_t stream_follower::needs() const
{
    const word_run next{ d_track.place, segment_reader::words_in_segment(scheme()) };
    return next.symbols().end + scheme().layout().longest_word() + reach_of(sync());
}

bool stream_follower::is_lost() const { return position() - d_present.end >= longest_fade; }

bool stream_follower::is_proven() const
{
    return !is_uncoded(scheme()) || (!link().empty() && position() - d_proven_until < proof_lasts);
}

segment stream_follower::read_on(int words, effort allowed)
{
    if (!allowed.has_second_tries && !is_proven() && d_track.sync.motion)
        d_track.sync.stop_motion();
    segment part = d_reader.read(d_track, words, forwards, allowed);
    if (part.present.size() > 0)
        d_present.end = std::max(d_present.end, part.present.end);
    return part;
}

/// Its bits wait for deframe().
void stream_follower::take_in(segment&& part, stream_news& news)
{
    if (part.present.size() > 0 && !is_uncoded(scheme()) && !std::exchange(d_code_shown, true)) {
        news.locked = { part.heard, part.evidence };
        news.locked->heard.symbol += part.present.begin - part.symbols.begin;
    }
    for (const auto& pattern : d_twins) {
        auto& bits = part.views.emplace_back(std::vector(part.views[0]));
        for (std::size_t word = 0; word < bits.size(); word += pattern.size())
            for (std::size_t i = 0; i < pattern.size(); ++i)
                bits[word + i] *= static_cast<float>(1 - 2 * pattern[i]);
    }
    d_frames.add(part.views, part.heard, part.symbols.size());
    if (part.equalized)
        news.symbols.push_back(std::move(*part.equalized));
}

void stream_follower::deframe(stream_news& news, bool last)
{
    for (auto& one : d_frames.deframe(last)) {
        if (one.verified)
            d_proven_until = one.symbol + one.symbols;
        news.frames.push_back(std::move(one));
    }
    for (auto& run : news.symbols)
        run.link = link();
}

stream_news stream_follower::advance(std::int64_t bound, effort allowed)
{
    stream_news news;
    for (; !d_earlier.empty(); d_earlier.pop_back()) {
        take_in(std::move(d_earlier.back()), news);
        deframe(news);
    }
    if (const int words = segment_reader::words_for(scheme(), bound - position()); words > 0)
        take_in(read_on(words, allowed), news);
    deframe(news);
    return news;
}

stream_news stream_follower::skim(std::int64_t until)
{
    stream_news news = d_earlier.empty() ? stream_news{} : advance(position(), least_effort);
    std::vector<segment> parts;
    d_pool.for_each(2, [&](int job) {
        if (job == 1)
            return deframe(news);
        while (needs() <= until && !is_lost())
            parts.push_back(read_on(segment_reader::words_in_segment(scheme()), least_effort));
    });
    for (segment& part : parts)
        take_in(std::move(part), news);
    return news;
}

stream_news stream_follower::finish()
{
    stream_news news = advance(position(), full_effort);
    deframe(news, true);
    return news;
}

} // namespace gr::berd
