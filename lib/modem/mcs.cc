// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/berd/mcs.h>

#include "modem/frame_layout.h"
#include "modem/parity_sketch.h"
#include "modem/symmetry.h"
#include "modem/twin_words.h"

#include <mutex>
#include <optional>
#include <stdexcept>

namespace gr::berd {
namespace {

/// The words for whole words' worth of payload bits, which go to the given positions.
std::vector<bit> encoded(const inner_code& code, std::span<const int> positions,
                         std::span<const bit> payload)
{
    const std::size_t n = code.n(), words = payload.size() / positions.size();
    std::vector<bit> coded(words * n), info(code.k());
    if (code.is_stream()) {
        code.encode(payload, coded);
        return coded;
    }
    for (std::size_t w = 0; w < words; ++w) {
        const auto word = std::span(coded).subspan(w * n, n);
        for (std::size_t i = 0; i < positions.size(); ++i)
            word[positions[i]] = payload[w * positions.size() + i];
        for (std::size_t i = 0; i < info.size(); ++i)
            info[i] = word[code.information()[i]];
        code.encode(info, word);
    }
    return coded;
}

} // namespace

struct mcs::derived {
    std::once_flag lettered, sketched, twinned, halved;
    sptr halves;
    std::optional<symbol_alphabet> alphabet;
    std::optional<parity_sketch> sketch;
    std::optional<twin_words> twins;
};

mcs::mcs(constellation::sptr modulation, inner_code::sptr code, framing frame)
    : d_modulation(std::move(modulation)), d_inner(std::move(code)),
      d_ldpc(std::dynamic_pointer_cast<ldpc_code>(d_inner)), d_derived(std::make_unique<derived>())
{
    if (!d_modulation || !d_inner)
        throw std::invalid_argument("an MCS needs a modulation and a code");
    try {
        d_layout = std::make_unique<frame_layout>(*d_modulation, *d_inner, std::move(frame));
    } catch (const std::invalid_argument& cause) {
        throw std::invalid_argument(d_modulation->name() + " with " + d_inner->name() + ": " +
                                    cause.what());
    }
}

mcs::mcs(std::unique_ptr<const frame_layout> layout, constellation::sptr modulation,
         inner_code::sptr code)
    : d_modulation(std::move(modulation)), d_inner(std::move(code)),
      d_ldpc(std::dynamic_pointer_cast<ldpc_code>(d_inner)), d_layout(std::move(layout)),
      d_derived(std::make_unique<derived>())
{
}

mcs::~mcs() = default;

const mcs::sptr& mcs::in_halves() const
{
    std::call_once(d_derived->halved, [this] {
        const cfloat zero = d_modulation->points()[0];
        const auto levels = std::make_shared<constellation>(
            d_modulation->name(), std::vector<cfloat>{ zero.real(), -zero.real() });
        levels->d_staggered = true;
        const bool is_opposite = zero.real() * zero.imag() < 0;
        d_derived->halves.reset(
            new mcs(std::make_unique<const frame_layout>(d_layout->in_halves(is_opposite)), levels,
                    d_inner));
    });
    return d_derived->halves;
}

const std::string& mcs::link() const { return d_layout->link; }

const symbol_alphabet& mcs::alphabet() const
{
    std::call_once(d_derived->lettered, [this] { d_derived->alphabet.emplace(*this); });
    return *d_derived->alphabet;
}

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
        throw std::invalid_argument(d_inner->name() + " takes whole words of " +
                                    std::to_string(payload_bits()) + " bits, not " +
                                    std::to_string(payload.size()));
    const auto& frame = *d_layout;
    const std::vector<bit> coded = encoded(*d_inner, frame.payload, payload);
    std::vector<cfloat> symbols;
    for (std::span<const bit> rest = coded; !rest.empty();) {
        std::vector<int> labels(frame.length);
        const auto put = [&](bit_place place, bit value) {
            if (place.state == bit_place::sent)
                labels[place.symbol] |= (value ^ place.flip)
                                        << (d_modulation->bits_per_symbol() - 1 - place.plane);
        };
        for (const bit_place place : frame.fill)
            put(place, 0);
        int end = 0;
        for (auto at = frame.words.begin(); at != frame.words.end() && !rest.empty(); ++at) {
            for (std::size_t i = 0; i < at->places.size(); ++i)
                put(at->places[i], rest[i]);
            rest = rest.subspan(at->places.size());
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
