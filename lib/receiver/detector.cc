// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/detector.h"

#include "modem/evidence.h"
#include "modem/kernels.h"

#include <cmath>

namespace gr::berd {
namespace {

constexpr llr certain = 25;

/// Whether to give up, after so many rounds in all, and without progress.
bool is_spent(effort how, int rounds, int stalled)
{
    return how == effort::hurried ? rounds >= 6
           : how == effort::usual ? rounds >= 40 || stalled >= 5
                                  : rounds >= 200 || stalled >= 40;
}

float sign_of(unsigned flip) { return 1 - 2 * static_cast<float>(flip); }

/// Puts each symbol's bits next to each other. A fixed `Bits` lets the compiler vectorise it.
template <int Bits = 4>
void interleave(bit_planes<llr> from, int bits, int count, llr* __restrict to)
{
    if constexpr (Bits > 0)
        if (bits != Bits)
            return interleave<Bits - 1>(from, bits, count, to);
    const int width = Bits > 0 ? Bits : bits;
    for (int i = 0; i < count; ++i)
        for (int plane = 0; plane < width; ++plane)
            to[i * width + plane] = from.at(plane)[i];
}

} // namespace

void detector::aim(window& state, word_place<int> first, int count, int until)
{
    d_window = &state;
    d_count = count;
    d_words.resize(std::max<std::size_t>(d_words.size(), count));
    for (int i = 0; i < count; ++i) {
        auto& one = d_words[i];
        one.place = first.moved(i);
        one.parity = false;
        one.bits.resize(first.scheme->code()->n());
        one.channel.resize(one.bits.size());
    }
    d_extent = { first.symbols().begin, std::max(until, d_words[count - 1].place.symbols().end) };
    d_stride = d_extent.size() + 16;
    d_extrinsic.resize(d_stride * scheme().modulation()->bits_per_symbol());
    d_priors.assign(d_extrinsic.size(), 0);
    d_means.resize(d_extent.size());
    if (const auto& frame = scheme().layout(); !frame.turns.empty()) {
        d_rotations.resize(d_extent.size());
        d_derotated.resize(d_extent.size());
        for (int i = 0; i < d_extent.size(); ++i)
            d_rotations.set(i, frame.rotation((first.layout().begin + i) % frame.length));
    }
}

noisy_symbols detector::derotated(range part)
{
    auto heard = d_window->equalized(part);
    if (!scheme().layout().turns.empty()) {
        kernel::multiply(d_rotations.at(part.begin - d_extent.begin), heard.value, heard.count,
                         d_derotated.at(), true);
        heard.value = d_derotated.at();
    }
    return heard;
}

void detector::demap(bool with_priors)
{
    const auto priors = with_priors ? planes(d_priors, d_extent.begin) : bit_planes<llr>{};
    demapper::extrinsic_llrs(points(), derotated(d_extent), priors,
                             planes(d_extrinsic, d_extent.begin));
    for (auto& one : std::span(d_words).first(d_count)) {
        llr* to = one.channel.data();
        if (scheme().layout().in_order) {
            const range part = one.place.symbols();
            interleave(planes(d_extrinsic, part.begin), scheme().modulation()->bits_per_symbol(),
                       part.size(), to);
            continue;
        }
        const auto from = planes(d_extrinsic, one.place.frame);
        for (const bit_place place : one.place.layout().places)
            *to++ = place.state == bit_place::sent
                        ? sign_of(place.flip) * from.at(place.plane)[place.symbol]
                    : place.state == bit_place::shortened ? certain
                                                          : 0;
    }
}

void detector::set_priors(const word& one, std::span<const llr> posterior)
{
    const auto to = planes(d_priors, one.place.frame);
    for (std::size_t i = 0; i < posterior.size(); ++i)
        if (const bit_place place = one.place.layout().places[i]; place.state == bit_place::sent)
            to.at(place.plane)[place.symbol] =
                sign_of(place.flip) * (posterior[i] - one.channel[i]);
}

void detector::set_certain_priors(const word& one)
{
    const auto to = planes(d_priors, one.place.frame);
    const bit* value = one.bits.data();
    for (const bit_place place : one.place.layout().places) {
        if (place.state == bit_place::sent)
            to.at(place.plane)[place.symbol] = sign_of(place.flip ^ *value) * certain;
        ++value;
    }
}

bool detector::decode_once()
{
    demap(false);
    bool all = true;
    for (auto& one : std::span(d_words).first(d_count)) {
        d_quick.start(*scheme().code(), one.channel);
        one.parity = d_quick.iterate(one.bits.size() > 8000 ? 25 : 12);
        d_quick.decisions(one.bits);
        all &= one.parity;
    }
    return all;
}

float detector::presence()
{
    const auto& place = d_words[0].place;
    const int bits = scheme().modulation()->bits_per_symbol();
    demapper::soft_bits(points(), derotated(place.symbols()), planes(d_extrinsic, d_extent.begin));
    std::vector<const float*> table(scheme().layout().steps.size() * bits);
    for (std::size_t i = 0; i < table.size(); ++i)
        table[i] = planes(d_extrinsic, place.frame).at(static_cast<int>(i) % bits);
    const auto& sketch = scheme().sketch().words[place.word];
    const auto weigh = [&](bool use_known) {
        std::array<float, evidence::overrun> value{};
        const std::array<std::uint32_t, 1> unchanged{};
        evidence::syndrome({ sketch, use_known, table.data(), 1, unchanged }, value.data(), 0);
        return value[0];
    };
    return sketch.known == 0 ? weigh(false) : std::max(weigh(false), weigh(true));
}

std::span<const known_symbol> detector::known_in(const word_place<int>& place, std::size_t first,
                                                 std::size_t end)
{
    const auto& frame = scheme().layout();
    d_known.clear();
    for (std::size_t i = first; i < end; ++i) {
        const int position = frame.known_positions[i];
        const auto heard =
            d_window->equalized({ place.frame + position, place.frame + position + 1 });
        d_known.push_back(
            { frame.known_values[i] * frame.rotation(position), heard.value[0], *heard.precision });
    }
    return d_known;
}

void detector::feed_back()
{
    const float variance = demapper::posterior_means(
        points(), derotated(d_extent), planes(d_priors, d_extent.begin), d_means.at());
    if (!scheme().layout().turns.empty())
        kernel::multiply(d_rotations.at(), d_means.at(), d_extent.size(), d_means.at());
    d_window->absorb(d_extent, d_means.at(), variance);
    for (const auto& one : words())
        pin_known(one.place);
}

/// Pins each run of known symbols that is really there. A ruined one stays unknown.
void detector::pin_known(const word_place<int>& place)
{
    const auto& positions = scheme().layout().known_positions;
    const auto [first, end] =
        scheme().layout().known_within(place.layout().begin, place.layout().end);
    for (std::size_t from = first, to = first; from < end; from = to) {
        while (++to < end && positions[to] == positions[to - 1] + 1) {
        }
        const auto run = known_in(place, from, to);
        const bool present = run.size() < 8 || are_present(run);
        for (std::size_t i = from; i < to; ++i)
            present ? d_window->pin(place.frame + positions[i], run[i - from].sent)
                    : d_window->release(place.frame + positions[i]);
    }
}

void detector::refine(const turbo_plan& plan)
{
    auto& state = *d_window;
    const auto& code = *scheme().code();
    const bool is_long = code.n() > 4000;
    const int passes = is_long ? 4 : 2;
    effort how = is_long ? std::min(plan.how, effort::usual) : plan.how;
    const range inner = state.determined_by(d_extent, state.estimate)
                            .within({ 0, state.count() - state.estimate.length() });
    d_exact.resize(std::max<std::size_t>(d_exact.size(), d_count));
    d_posterior.resize(code.n());
    float best = 0;
    bool finished = false;
    for (int round = 0, stalled = 0;; ++round) {
        state.smooth(plan.learn_channel ? inner : range{});
        demap(round > 0);
        // The words are judged by this last demapping, which has their neighbours cancelled.
        if (finished || is_spent(how, round, stalled))
            return;
        finished = round > 0;
        float progress = 0;
        for (int i = 0; i < d_count; ++i) {
            auto& one = d_words[i];
            if (!one.parity) {
                round == 0 ? d_exact[i].start(code, one.channel) : d_exact[i].update(one.channel);
                one.parity = d_exact[i].iterate(passes);
                d_exact[i].decisions(one.bits);
                finished = false;
            }
            if (one.parity) {
                if (how == effort::usual && !is_long)
                    how = effort::dogged; // the hypothesis is borne out
                set_certain_priors(one);
                progress += 4 * static_cast<float>(code.n());
                continue;
            }
            d_exact[i].posterior(d_posterior);
            set_priors(one, d_posterior);
            for (const llr value : d_posterior)
                progress += std::min(std::abs(value), 4.F);
        }
        stalled = progress > 1.002F * best ? 0 : stalled + 1;
        best = std::max(best, progress);
        feed_back();
        if (plan.learn_channel && round > 0)
            state.learn(plan.earlier);
        if (plan.follow_carrier && round > 0)
            state.follow(inner, true);
    }
}

void detector::adopt(int index, std::span<const bit> bits, std::span<const llr> channel,
                     bool parity)
{
    d_words[index].channel.assign(channel.begin(), channel.end());
    d_words[index].bits.assign(bits.begin(), bits.end());
    d_words[index].parity = parity;
}

judgement detector::judge(int index, bool fresh)
{
    const auto& one = d_words[index];
    if (!one.parity)
        return {};
    const auto [first, end] =
        scheme().layout().known_within(one.place.layout().begin, one.place.layout().end);
    return d_verifier.judge({ scheme(), one.place.word, one.bits, one.channel,
                              known_in(one.place, first, end), fresh });
}

range detector::pin(int index)
{
    const auto& one = d_words[index];
    const range part = one.place.symbols();
    const int last_plane = scheme().modulation()->bits_per_symbol() - 1;
    const auto& frame = scheme().layout();
    // A symbol that the word does not fill is taken at its likeliest.
    const auto heard = derotated(part);
    d_labels.assign(part.size(), 0);
    const int begin = one.place.layout().begin;
    if (frame.in_order) {
        for (int plane = 0; plane <= last_plane; ++plane)
            for (int i = 0; i < part.size(); ++i)
                d_labels[i] = 2 * d_labels[i] + one.bits[i * (last_plane + 1) + plane];
    } else {
        for (int i = 0; i < part.size(); ++i)
            d_labels[i] =
                i == 0 || i >= part.size() - 2 ? nearest_label(points(), heard.value[i]) : 0;
        for (std::size_t i = 0; i < one.bits.size(); ++i)
            if (const bit_place place = one.place.layout().places[i];
                place.state == bit_place::sent) {
                const int shift = last_plane - place.plane;
                int& label = d_labels[place.symbol - begin];
                label = (label & ~(1 << shift)) | (one.bits[i] ^ place.flip) << shift;
            }
    }
    const auto alphabet = points();
    const auto means = d_means.at();
    for (int i = 0; i < part.size(); ++i)
        means.set(i, alphabet[d_labels[i]]);
    if (!frame.turns.empty())
        kernel::multiply(d_rotations.at(part.begin - d_extent.begin), d_means.at(), part.size(),
                         d_means.at());
    d_window->pin(part, d_means.at());
    pin_known(one.place);
    return part;
}

codeword detector::record(int index, const judgement& verdict) const
{
    const auto& one = d_words[index];
    const auto& payload = scheme().layout().payload;
    codeword out;
    out.symbols = one.place.symbols().size();
    out.modulation = scheme().modulation()->name();
    out.code = scheme().code()->name();
    out.verified = verdict.verified;
    out.ambiguous = verdict.verified && verdict.ambiguous;
    out.bit_count = static_cast<int>(payload.size());
    out.bits.resize((payload.size() + 7) / 8);
    for (std::size_t i = 0; i < payload.size(); i += 8) {
        unsigned byte = 0;
        for (std::size_t j = i; j < i + 8; ++j)
            byte = 2 * byte + (j < payload.size() ? one.bits[payload[j]] : 0);
        out.bits[i / 8] = static_cast<std::uint8_t>(byte);
    }
    return out;
}

soft_symbols detector::symbols(int index)
{
    const range part = d_words[index].place.symbols();
    return describe(*d_window, part, derotated(part), *scheme().modulation());
}

soft_symbols describe(const window& state, range part, noisy_symbols heard,
                      const constellation& modulation)
{
    const int bits = modulation.bits_per_symbol(), stride = heard.count + 16;
    reals llrs;
    llrs.resize(bits * stride);
    demapper::extrinsic_llrs(modulation.points(), heard, {}, { llrs.data(), stride });
    soft_symbols out{ state.origin() + part.begin, modulation.name(), {}, {}, {} };
    for (int i = 0; i < heard.count; ++i) {
        // Far outside the samples nothing is known, and the unbiased value has no bound.
        out.symbols.push_back(heard.precision[i] > 0.01F ? heard.value[i] : 0);
        out.received.push_back(state.received(0)[std::clamp(part.begin + i, 0, state.count() - 1)]);
        for (int plane = 0; plane < bits; ++plane)
            out.bits.push_back(llrs[plane * stride + i]);
    }
    return out;
}

} // namespace gr::berd
