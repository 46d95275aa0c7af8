// SPDX-License-Identifier: GPL-3.0-or-later
#include "verify/markers.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <stdexcept>

namespace gr::berd {

std::vector<marker_match> find_marker(std::span<const llr> bits, std::span<const bit> marker,
                                      int spacing, int most_errors)
{
    if (marker.empty() || marker.size() > std::numeric_limits<std::uint8_t>::max() || spacing < 1)
        throw std::invalid_argument("a marker has 1 to 255 bits, at a spacing of 1 or more");
    const auto length = static_cast<int>(marker.size());
    const auto places =
        std::max<std::ptrdiff_t>(std::ssize(bits) - std::ptrdiff_t{ length - 1 } * spacing, 0);
    std::vector<bit> hard(bits.size());
    std::ranges::transform(bits, hard.begin(), [](llr value) { return value < 0; });
    std::vector<std::uint8_t> errors(places);
    for (std::ptrdiff_t i = 0; i < length && places > 0; ++i) {
        const bit* __restrict heard = &hard[i * spacing];
        std::uint8_t* __restrict sums = errors.data();
        const bit sent = marker[i];
        for (std::ptrdiff_t at = 0; at < places; ++at)
            sums[at] += heard[at] ^ sent;
    }
    std::vector<marker_match> found;
    const auto fewest_at = [&, all = static_cast<std::uint8_t>(length)](std::ptrdiff_t at) {
        return std::min<std::uint8_t>(errors[at], all - errors[at]);
    };
    constexpr std::ptrdiff_t run = 256; // places, of which few runs have a match
    for (std::ptrdiff_t from = 0; from < places; from += run) {
        const std::ptrdiff_t to = std::min(from + run, places);
        std::uint8_t least = std::numeric_limits<std::uint8_t>::max();
        for (auto at = from; at < to; ++at)
            least = std::min(least, fewest_at(at));
        for (auto at = from; at < to && least <= most_errors; ++at)
            if (const int fewest = fewest_at(at); fewest <= most_errors)
                found.push_back({ static_cast<int>(at), fewest < errors[at], fewest });
    }
    return found;
}

std::vector<llr> sum_of_bits(std::span<const llr> bits, std::span<const int> delays)
{
    if (delays.empty() || std::ranges::min(delays) < 1)
        throw std::invalid_argument("delays must be 1 or more");
    const auto longest = std::min<std::size_t>(std::ranges::max(delays), bits.size());
    std::vector<llr> sums(bits.begin() + static_cast<std::ptrdiff_t>(longest), bits.end());
    for (const int delay : delays)
        for (std::size_t i = 0; i < sums.size(); ++i) {
            const llr other = bits[longest + i - delay];
            sums[i] = std::copysign(std::min(std::abs(sums[i]), std::abs(other)), sums[i]) *
                      std::copysign(1.F, other);
        }
    return sums;
}

} // namespace gr::berd
