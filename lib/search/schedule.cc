// SPDX-License-Identifier: GPL-3.0-or-later
#include "search/schedule.h"

#include <algorithm>

namespace gr::berd {
namespace {

using enum channel_start::method;

/// While the same undecodable signal goes on, most areas get only the cheapest look, and only for
/// the first link. A lock is carried back over the areas between two looks for the others.
struct back_off {
    int from_misses;
    int thorough_every;  ///< areas
    int all_links_every; ///< areas
    int hurried_every;   ///< while hurried, one area in so many gets a cheap look, and others none
};
// clang-format off
constexpr back_off back_offs[] = {
    // misses  thorough  all links  hurried
    {  0,       1,        1,         8 },
    {  2,       8,        4,         8 },
    { 32,      64,       16,         8 },
};
// clang-format on

const back_off& back_off_after(int misses)
{
    return *std::find_if(std::rbegin(back_offs), std::rend(back_offs),
                         [&](const back_off& one) { return misses >= one.from_misses; });
}

/// Symbols on which a channel is estimated: more for long words, whose signals may be weaker.
constexpr int least_region = 4096, most_region = 16384;

/// A run may hold several modulations, and then some piece of this many symbols holds one.
constexpr int piece = 768, most_pieces = 6;

/// A weak signal under a fast drift shows its line in so many symbols.
constexpr int swept_piece = 2048;

/// A stream's pulse and timing error leave some energy before its first path. It gets this many of
/// the taps, where there are at least four times as many.
constexpr int stream_precursors = 2;

/// Fewer taps are found from a weaker signal, and most channels have no more than these.
constexpr int short_channel = 6;

} // namespace

const char* name_of(channel_start::method how)
{
    return how == given            ? "the earlier channel"
           : how == least_gaussian ? "the least Gaussian filter"
           : how == far_echoes     ? "far echoes"
                                   : "one dominant path";
}

search_level level_after(int misses, bool hurried)
{
    const back_off& row = back_off_after(misses);
    if (hurried)
        return misses % row.hurried_every == 0 ? search_level::cheap : search_level::skipped;
    return misses % row.thorough_every == 0 ? search_level::thorough : search_level::cheap;
}

bool are_all_links_due(int misses, int areas_remembered)
{
    return misses % std::min(back_off_after(misses).all_links_every, areas_remembered) == 0;
}

std::vector<look> stream_looks(std::span<const stretch> runs, search_level level, int taps,
                               int longest_word, bool has_earlier)
{
    const bool thorough = level == search_level::thorough;
    const channel_start filter{ least_gaussian, taps },
        first_path{ dominant_path, taps, 0,
                    taps / 2 >= 2 * stream_precursors ? stream_precursors : 0 },
        middle_path{ dominant_path, taps, taps / 2 };
    const int length = std::clamp(longest_word / 2, least_region, most_region);

    std::vector<look> looks;
    for (const stretch run : runs.first(std::min<std::size_t>(runs.size(), thorough ? 2 : 1))) {
        const stretch region = run.within({ run.begin, run.begin + length });
        if (has_earlier && looks.empty())
            looks.push_back({ { given, taps }, region });
        looks.push_back({ filter, region });
        if (thorough)
            looks.insert(looks.end(), { { { far_echoes, taps }, region },
                                        { first_path, region },
                                        { middle_path, region } });
    }
    for (int i = 0; thorough && !runs.empty() && (i + 1) * swept_piece <= runs[0].size() && i < 2;
         ++i)
        looks.push_back(
            { filter,
              { runs[0].begin + i * swept_piece, runs[0].begin + (i + 1) * swept_piece },
              true,
              true });

    const int pieces =
        thorough && !runs.empty() ? std::min(2 * runs[0].size() / piece, most_pieces) : 0;
    for (const auto& start : { filter, first_path })
        for (int i = 0; i < pieces && pieces > 2; ++i) {
            const auto begin = runs[0].begin + (runs[0].size() - piece) * i / (pieces - 1);
            looks.push_back({ start, { begin, begin + piece }, true, start.how == least_gaussian });
        }
    return looks;
}

std::vector<look> staggered_looks(std::span<const stretch> runs, search_level level, int taps,
                                  bool has_earlier)
{
    if (runs.empty())
        return {};
    const stretch region = runs[0].within({ runs[0].begin, runs[0].begin + 2 * least_region });
    std::vector<look> looks;
    if (has_earlier)
        looks.push_back({ { given, taps }, region });
    looks.push_back({ { dominant_path, taps }, region });
    if (level == search_level::thorough)
        for (const auto how : { least_gaussian, far_echoes })
            looks.push_back({ { how, taps }, region });
    return looks;
}

std::vector<look> moving_looks(std::span<const stretch> pieces, int taps)
{
    std::vector<look> looks;
    for (const stretch region : pieces)
        for (const channel_start start :
             { channel_start{ least_gaussian, taps }, { dominant_path, taps, taps / 2 } })
            looks.push_back({ start, region, true });
    return looks;
}

block_starts starts_for_block(int taps, bool has_given, bool just_the_likeliest)
{
    std::vector<channel_start> starts;
    if (has_given)
        starts.push_back({ given, taps });
    if (taps > short_channel)
        starts.push_back({ dominant_path, short_channel });
    starts.push_back({ dominant_path, taps });
    if (!just_the_likeliest)
        starts.push_back({ least_gaussian, taps + 2 });
    const std::size_t firm = starts.size();
    for (int lead = 1; lead < taps && !just_the_likeliest; ++lead)
        starts.push_back({ dominant_path, taps, lead });
    return { starts, firm };
}

} // namespace gr::berd
