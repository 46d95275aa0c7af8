// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/berd/mcs.h>

#include "modem/frame_layout.h"
#include "modem/parity_sketch.h"
#include "modem/twin_words.h"

#include <mutex>
#include <optional>
#include <stdexcept>

namespace gr::berd {

struct mcs::derived {
    std::once_flag sketched, twinned;
    std::optional<parity_sketch> sketch;
    std::optional<twin_words> twins;
};

mcs::mcs(constellation::sptr modulation, ldpc_code::sptr code, framing frame)
    : d_modulation(std::move(modulation)), d_code(std::move(code)),
      d_derived(std::make_unique<derived>())
{
    if (!d_modulation || !d_code)
        throw std::invalid_argument("an MCS needs a modulation and a code");
    try {
        d_layout = std::make_unique<frame_layout>(*d_modulation, *d_code, std::move(frame));
    } catch (const std::invalid_argument& cause) {
        throw std::invalid_argument(d_modulation->name() + " with " + d_code->name() + ": " +
                                    cause.what());
    }
}

mcs::~mcs() = default;

const parity_sketch& mcs::sketch() const
{
    std::call_once(d_derived->sketched, [this] { d_derived->sketch.emplace(*this); });
    return *d_derived->sketch;
}

const twin_words& mcs::twins() const
{
    std::call_once(d_derived->twinned, [this] { d_derived->twins.emplace(*this); });
    return *d_derived->twins;
}

int mcs::frame_length() const { return d_layout->length; }
int mcs::words_per_frame() const { return static_cast<int>(d_layout->words.size()); }
int mcs::payload_bits() const { return static_cast<int>(d_layout->payload.size()); }

std::vector<cfloat> mcs::transmit(std::span<const bit> payload) const
{
    if (payload.size() % payload_bits() != 0)
        throw std::invalid_argument(d_code->name() + " takes whole words of " +
                                    std::to_string(payload_bits()) + " bits, not " +
                                    std::to_string(payload.size()));
    const auto& frame = *d_layout;
    std::vector<cfloat> symbols;
    std::vector<bit> info(d_code->k()), word(d_code->n());
    while (!payload.empty()) {
        std::vector<int> labels(frame.length);
        const auto put = [&](bit_place place, bit value) {
            if (place.state == bit_place::sent)
                labels[place.symbol] |= (value ^ place.flip)
                                        << (d_modulation->bits_per_symbol() - 1 - place.plane);
        };
        for (const bit_place place : frame.fill)
            put(place, 0);
        int end = 0;
        for (auto at = frame.words.begin(); at != frame.words.end() && !payload.empty(); ++at) {
            std::fill(word.begin(), word.end(), 0);
            for (std::size_t i = 0; i < frame.payload.size(); ++i)
                word[frame.payload[i]] = payload[i];
            payload = payload.subspan(frame.payload.size());
            for (std::size_t i = 0; i < info.size(); ++i)
                info[i] = word[d_code->information()[i]];
            d_code->encode(info, word);
            for (std::size_t i = 0; i < word.size(); ++i)
                put(at->places[i], word[i]);
            end = at->end;
        }
        for (std::size_t i = 0, known = 0; i < static_cast<std::size_t>(end); ++i) {
            const int position = static_cast<int>(i);
            const bool is_known =
                known < frame.known_positions.size() && frame.known_positions[known] == position;
            const cfloat value =
                is_known ? frame.known_values[known++] : d_modulation->points()[labels[i]];
            symbols.push_back(value * frame.rotation(position));
        }
    }
    return symbols;
}

} // namespace gr::berd
