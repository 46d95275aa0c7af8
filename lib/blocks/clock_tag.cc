// SPDX-License-Identifier: GPL-3.0-or-later
#include "clock_tag.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::berd {
namespace {

constexpr std::array kinds{ "none", "restart", "gap", "idle" };

constexpr std::array numbers{
    std::pair{ "sample", &symbol_clock::sample },
    std::pair{ "samples_per_symbol", &symbol_clock::samples_per_symbol },
    std::pair{ "frequency", &symbol_clock::frequency },
    std::pair{ "rolloff", &symbol_clock::rolloff },
    std::pair{ "sample_rate", &symbol_clock::sample_rate },
    std::pair{ "dropped", &symbol_clock::dropped },
};

/// Only a clock with a waveform has these.
constexpr std::array keying_numbers{
    std::pair{ "confidence", &keying_facts::confidence },
    std::pair{ "snr_db", &keying_facts::snr_db },
    std::pair{ "index", &keying_facts::index },
    std::pair{ "bt", &keying_facts::bt },
    std::pair{ "subcarrier", &keying_facts::subcarrier },
};

} // namespace

const pmt::pmt_t& clock_key()
{
    static const auto key = pmt::intern("symbol_clock");
    return key;
}

tag_t clock_to_tag(const symbol_clock& clock)
{
    tag_t tag;
    tag.offset = static_cast<std::uint64_t>(clock.symbol);
    tag.key = clock_key();
    tag.value = pmt::make_dict();
    const auto put = [&](const char* key, const pmt::pmt_t& value) {
        tag.value = pmt::acons(pmt::intern(key), value, tag.value);
    };
    if (clock.time)
        put("time", pmt::make_tuple(pmt::from_uint64(clock.time->seconds),
                                    pmt::from_double(clock.time->fraction)));
    for (const auto& [key, member] : numbers)
        put(key, pmt::from_double(clock.*member));
    put("staggered", pmt::from_bool(clock.staggered));
    if (!clock.waveform.empty()) {
        put("waveform", pmt::intern(clock.waveform));
        put("biphase", pmt::from_bool(clock.keying.biphase));
        for (const auto& [key, member] : keying_numbers)
            put(key, pmt::from_double(clock.keying.*member));
    }
    put("kind", pmt::intern(kinds[static_cast<std::size_t>(clock.kind)]));
    return tag;
}

std::optional<symbol_clock> clock_from_tag(const tag_t& tag)
try {
    const auto get = [&](const char* key) {
        return pmt::dict_ref(tag.value, pmt::intern(key), pmt::PMT_NIL);
    };
    symbol_clock clock;
    clock.symbol = static_cast<std::int64_t>(tag.offset);
    const auto kind = std::find(kinds.begin(), kinds.end(), pmt::symbol_to_string(get("kind")));
    if (kind == kinds.end())
        return std::nullopt;
    clock.kind = static_cast<symbol_clock::event>(kind - kinds.begin());
    for (const auto& [key, member] : numbers)
        clock.*member = pmt::to_double(get(key));
    clock.staggered = pmt::eq(get("staggered"), pmt::PMT_T);
    if (const auto name = get("waveform"); !pmt::is_null(name))
        clock.waveform = pmt::symbol_to_string(name);
    clock.keying.biphase = pmt::eq(get("biphase"), pmt::PMT_T);
    for (const auto& [key, member] : keying_numbers)
        if (const auto value = clock.waveform.empty() ? pmt::PMT_NIL : get(key);
            !pmt::is_null(value))
            clock.keying.*member = pmt::to_double(value);
    if (const auto time = get("time"); !pmt::is_null(time))
        clock.time = { pmt::to_uint64(pmt::tuple_ref(time, 0)),
                       pmt::to_double(pmt::tuple_ref(time, 1)) };
    return is_sane(clock) ? std::optional(clock) : std::nullopt;
} catch (const pmt::exception&) {
    return std::nullopt;
}

bool is_sane(const symbol_clock& clock)
{
    constexpr double far = 1e15;
    return clock.kind >= symbol_clock::event::none && clock.kind <= symbol_clock::event::idle &&
           std::abs(clock.sample) < far && clock.samples_per_symbol > 1e-3 &&
           clock.samples_per_symbol < 1e9 && std::abs(clock.frequency) < far &&
           std::isfinite(clock.rolloff) && clock.dropped >= 0 && clock.dropped < far &&
           clock.sample_rate < far && (clock.sample_rate == 0 || clock.sample_rate > 1e-3) &&
           (!clock.time || std::abs(clock.time->fraction) <= 1);
}

} // namespace gr::berd
