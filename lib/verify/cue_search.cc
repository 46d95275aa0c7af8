// SPDX-License-Identifier: GPL-3.0-or-later
#include "verify/cue_search.h"

#include "verify/markers.h"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <stdexcept>

namespace gr::berd {
namespace {

constexpr int byte_bits = 8, cue_bits = byte_bits * cue::bytes;

/// Wrong bits: as many as a deframer tries a marker with.
constexpr int most_errors = 4;

/// In nats against random bits. A marker has about 18 where one bit in 30 is wrong.
constexpr float least_evidence = 12;

/// In bits, for a stride or a delay.
constexpr int farthest = 1 << 12;

/// The byte that begins at each bit. The last seven are not whole.
std::vector<std::uint8_t> bytes_at_each_bit(std::span<const llr> bits)
{
    std::vector<std::uint8_t> values(bits.size() + byte_bits);
    std::ranges::transform(bits, values.begin(), [](llr value) { return value < 0; });
    std::uint8_t* const at = values.data();
    const std::size_t count = bits.size();
    for (std::size_t i = 0; i < count; ++i)
        at[i] = at[i] << 1 | at[i + 1];
    for (std::size_t i = 0; i < count; ++i)
        at[i] = at[i] << 2 | at[i + 2];
    for (std::size_t i = 0; i < count; ++i)
        at[i] = at[i] << 4 | at[i + 4];
    return values;
}

float evidence(const llr* heard, std::uint32_t sent, int stride)
{
    float sum = cue_bits * std::numbers::ln2_v<float>;
    for (int i = 0; i < cue_bits; ++i) {
        const llr value = heard[i / byte_bits * stride + i % byte_bits];
        const float against = (sent >> (cue_bits - 1 - i) & 1) != 0 ? value : -value;
        sum -= std::max(against, 0.F) + std::log1p(std::exp(-std::abs(against)));
    }
    return sum;
}

} // namespace

int cue_search::group::length() const { return (cue::bytes - 1) * stride + byte_bits; }

int cue_search::group::memory() const { return delays.empty() ? 0 : std::ranges::max(delays); }

cue_search::cue_search(std::span<const frame_format::sptr> formats, soft_bits quality)
    : d_undoubted_errors(quality == soft_bits::rough ? 2 : 1)
{
    for (std::size_t format = 0; format < formats.size(); ++format)
        for (const cue& sign : formats[format]->cues)
            add(format, sign);
}

void cue_search::add(std::size_t format, const cue& sign)
{
    const auto is_near = [](int bits) { return bits > 0 && bits <= farthest; };
    if (!is_near(sign.stride) || !std::ranges::all_of(sign.delays, is_near))
        throw std::invalid_argument("a cue's stride and delays are 1 to 4096 bits");
    auto home = std::ranges::find_if(d_groups, [&](const group& one) {
        return one.delays == sign.delays && one.stride == sign.stride && one.cues.size() < lanes;
    });
    const bool is_first = home == d_groups.end();
    if (is_first)
        home = d_groups.insert(home, { sign.delays, sign.stride, {} });
    for (int byte = 0; byte < cue::bytes; ++byte) {
        const std::uint8_t sent = sign.bits >> (cue_bits - byte_bits * (byte + 1));
        for (unsigned heard = 0; counts & errors : home->errors[byte]) {
            if (is_first)
                errors += byte_bits / 2; // a lane with no cue never matches
            errors[home->cues.size()] = std::popcount(heard++ ^ sent);
        }
    }
    home->cues.emplace_back(format, sign.bits);
    d_span = std::max(d_span, home->memory() + home->length());
}

std::vector<cue_search::sighting> cue_search::find(std::span<const llr> bits, int from) const
{
    std::vector<sighting> found;
    for (const group& cues : d_groups) {
        const int begin = std::max(from - cues.length() - cues.memory() + 1, 0);
        if (cues.delays.empty())
            search(cues, bits.subspan(begin), begin, found);
        else
            search(cues, sum_of_bits(bits.subspan(begin), cues.delays), begin + cues.memory(),
                   found);
    }
    return found;
}

void cue_search::search(const group& cues, std::span<const llr> bits, int origin,
                        std::vector<sighting>& found) const
{
    const auto values = bytes_at_each_bit(bits);
    const std::ptrdiff_t stride = cues.stride, places = std::ssize(bits) - cues.length() + 1;
    const auto errors_at = [&, heard = values.data()](std::ptrdiff_t at) {
        return cues.errors[0][heard[at]] + cues.errors[1][heard[at + stride]] +
               cues.errors[2][heard[at + 2 * stride]] + cues.errors[3][heard[at + 3 * stride]];
    };
    constexpr std::ptrdiff_t run = 128; // places, of which few runs have a match
    for (std::ptrdiff_t from = 0; from < places; from += run) {
        const std::ptrdiff_t to = std::min(from + run, places);
        counts least = errors_at(from), most = least;
        for (auto at = from + 1; at < to; ++at) {
            const counts errors = errors_at(at);
            least = errors < least ? errors : least, most = errors > most ? errors : most;
        }
        for (std::size_t lane = 0; lane < cues.cues.size(); ++lane) {
            if (least[lane] > most_errors && most[lane] < cue_bits - most_errors)
                continue;
            const auto [format, sent] = cues.cues[lane];
            for (auto at = from; at < to; ++at) {
                const int errors = errors_at(at)[lane], fewer = std::min(errors, cue_bits - errors);
                if (fewer <= most_errors && (fewer <= d_undoubted_errors ||
                                             evidence(&bits[at], fewer == errors ? sent : ~sent,
                                                      cues.stride) > least_evidence))
                    found.push_back({ format, origin + static_cast<int>(at) });
            }
        }
    }
}

} // namespace gr::berd
