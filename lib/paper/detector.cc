// SPDX-License-Identifier: GPL-3.0-or-later
// From samples and a channel to bits, and back to symbols.
#include "modem/frame_layout.h"
#include "paper/steps.h"

#include <algorithm>
#include <array>
#include <cmath>

namespace gr::berd::paper {
namespace {

/// Nothing is taken as surer than this, in nats.
constexpr float certain = 30;

/// For each of `length` symbols, its value before rotation if the frame fixes it, or else null.
std::vector<const cfloat*> known_symbols(const frame_layout& frame, int position, int length)
{
    std::vector<const cfloat*> known(length);
    for (int origin = -(position % frame.length); origin < length; origin += frame.length)
        for (std::size_t i = 0; i < frame.known_positions.size(); ++i)
            if (const int j = origin + frame.known_positions[i]; j >= 0 && j < length)
                known[j] = &frame.known_values[i];
    return known;
}

/// What is left of the likelihood of one symbol once the receivers are combined.
struct matched_sample {
    cfloat value;
    float gain;

    /// Of this point on the first tap, against nothing there.
    float log_odds(cfloat point) const
    {
        return 2 * std::real(std::conj(point) * value) - gain * std::norm(point);
    }
};

struct belief {
    cfloat mean;
    float log_odds;
};

belief symbol_posterior(matched_sample matched, std::span<const cfloat> points,
                        std::span<float> posteriors)
{
    float top = -INFINITY, total = 0;
    for (std::size_t m = 0; m < points.size(); ++m)
        top = std::max(top, posteriors[m] = matched.log_odds(points[m]));
    for (float& value : posteriors)
        total += value = std::exp(std::max(value - top, -certain));
    cfloat mean = 0;
    for (std::size_t m = 0; m < points.size(); ++m)
        mean += points[m] * (posteriors[m] *= 1 / total);
    return { mean, top + std::log(total / points.size()) };
}

/// Where a bit lies among a block's demapped bits, for a frame that begins at symbol `origin`.
int bit_index(bit_place place, int origin, int bits_per_symbol)
{
    return (origin + static_cast<int>(place.symbol)) * bits_per_symbol +
           static_cast<int>(place.plane);
}

std::vector<llr> word_llrs(std::span<const llr> demapped, const word_layout& layout, int origin,
                           int bits_per_symbol)
{
    std::vector<llr> llrs(layout.places.size());
    std::transform(layout.places.begin(), layout.places.end(), llrs.begin(), [&](bit_place place) {
        if (place.state != bit_place::sent)
            return place.state == bit_place::shortened ? certain : 0;
        return demapped[bit_index(place, origin, bits_per_symbol)] * (1.F - 2.F * place.flip);
    });
    return llrs;
}

std::vector<bit> reencode(const word& decoded, const ldpc_code& code)
{
    auto bits = decoded.bits;
    if (decoded.parity)
        return bits;
    std::vector<bit> info(code.k());
    std::transform(code.information().begin(), code.information().end(), info.begin(),
                   [&](int position) { return bits[position]; });
    code.encode(info, bits);
    return bits;
}

std::vector<cfloat> remodulate(std::span<const bit> bits, const mcs& scheme, int position)
{
    const auto& frame = scheme.layout();
    const int width = scheme.modulation()->bits_per_symbol();
    const int length = static_cast<int>(bits.size()) / width;
    const auto known = known_symbols(frame, position, length);
    std::vector<cfloat> symbols(length);
    for (int j = 0; j < length; ++j) {
        int label = 0;
        for (const bit value : bits.subspan(j * width, width))
            label = 2 * label + value;
        symbols[j] = (known[j] != nullptr ? *known[j] : scheme.modulation()->points()[label]) *
                     frame.rotation((position + j) % frame.length);
    }
    return symbols;
}

} // namespace

equalized bayes_equalize(const block& received, const channel& estimate, const mcs& scheme)
{
    // The receivers' likelihoods multiply, which is to add their samples and their echoes, each
    // matched to its own first tap and weighed by its own noise power.
    const int length = received.length(), taps = estimate.length();
    std::vector<cfloat> combined(length), paths(taps);
    for (int k = 0; k < received.receivers; ++k) {
        const cfloat weight =
            std::conj(estimate.of(k)[0]) / std::max<float>(estimate.noise_power[k], least_noise);
        for (int path = 0; path < taps; ++path)
            paths[path] += weight * estimate.of(k)[path];
        for (int j = 0; j < length; ++j)
            combined[j] += weight * received.at(j, k);
    }

    const auto& frame = scheme.layout();
    const auto& points = scheme.modulation()->points();
    const auto known = known_symbols(frame, received.position, length);
    equalized out{ std::vector<float>(length * points.size()), std::vector<cfloat>(length) };
    for (int j = 0; j < length; ++j) {
        cfloat cleared = combined[j];
        for (int path = std::min(taps - 1, j); path > 0; --path)
            cleared -= paths[path] * out.means[j - path];
        const cfloat turn = frame.rotation((received.position + j) % frame.length);
        const matched_sample matched{ cleared * std::conj(turn), paths[0].real() };
        belief symbol = symbol_posterior(matched, points,
                                         { &out.posteriors[j * points.size()], points.size() });
        if (known[j] != nullptr)
            symbol = { *known[j], matched.log_odds(*known[j]) };
        out.means[j] = turn * symbol.mean;
        out.log_odds += symbol.log_odds;
    }
    return out;
}

double marginal_log_likelihood(const block& received, channel estimate, const mcs& scheme)
{
    const auto symbols = bayes_equalize(received, estimate, scheme);
    for (int k = 0; k < received.receivers; ++k)
        *estimate.of(k) = 0;
    return log_likelihood(received, symbols.means, estimate) + symbols.log_odds;
}

std::vector<llr> soft_demap(std::span<const float> posteriors, int bits_per_symbol)
{
    const std::size_t points = 1U << bits_per_symbol, length = posteriors.size() / points;
    std::vector<llr> llrs(length * bits_per_symbol);
    std::array<float, limit::constellation_points> mass{};
    for (std::size_t j = 0; j < length; ++j) {
        std::copy_n(&posteriors[j * points], points, mass.begin());
        // The labels' halves differ in the first bit. Added together, they leave the later bits.
        for (std::size_t plane = 0, half = points / 2; half > 0; ++plane, half /= 2) {
            float zero = 0, one = 0;
            for (std::size_t m = 0; m < half; ++m) {
                zero += mass[m];
                one += mass[half + m];
                mass[m] += mass[half + m];
            }
            llrs[j * bits_per_symbol + plane] = std::log(zero / one);
        }
    }
    return llrs;
}

std::vector<word> decode_words(std::span<const llr> demapped, const mcs& scheme, int position,
                               int rounds)
{
    const auto& frame = scheme.layout();
    const int width = scheme.modulation()->bits_per_symbol();
    const int length = static_cast<int>(demapped.size()) / width;
    std::vector<word> words;
    sum_product_decoder decoder;
    for (int origin = -(position % frame.length); origin < length; origin += frame.length)
        for (int index = 0; index < scheme.words_per_frame(); ++index) {
            const auto& layout = frame.words[index];
            if (origin + layout.begin < 0 || origin + layout.end > length)
                continue;
            auto llrs = word_llrs(demapped, layout, origin, width);
            std::vector<bit> bits(llrs.size());
            decoder.start(*scheme.code(), llrs);
            const bool parity = decoder.iterate(rounds);
            decoder.decisions(bits);
            words.push_back(
                { origin + layout.begin, index, parity, std::move(bits), std::move(llrs) });
        }
    return words;
}

std::vector<cfloat> regenerate(std::span<const llr> demapped, std::span<const word> words,
                               const mcs& scheme, int position)
{
    std::vector<bit> sent(demapped.size());
    std::transform(demapped.begin(), demapped.end(), sent.begin(), [](llr v) { return v < 0; });
    const int width = scheme.modulation()->bits_per_symbol();
    for (const word& decoded : words) {
        const auto& layout = scheme.layout().words[decoded.index];
        const auto bits = reencode(decoded, *scheme.code());
        for (std::size_t i = 0; i < bits.size(); ++i)
            if (const bit_place place = layout.places[i]; place.state == bit_place::sent)
                sent[bit_index(place, decoded.symbol - layout.begin, width)] = bits[i] ^ place.flip;
    }
    return remodulate(sent, scheme, position);
}

} // namespace gr::berd::paper
