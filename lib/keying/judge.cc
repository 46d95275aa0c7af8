// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/judge.h"

#include "modem/kernels.h"

namespace gr::berd::keying {
namespace {

using enum detector::kind;

/// In nats. The equaliser, the rate and the run's ends win up to 30 from a Gaussian signal.
constexpr float least_evidence = 50;

/// An Es/N0 of -4 dB. Levels under that look like noise in any block.
constexpr float least_snr = 0.4F;

/// An Es/N0 of 6 dB. Weaker BPSK needs the turbo equaliser and its carrier.
constexpr float least_bpsk_snr = 4;

struct repetition {
    float most = 0;   ///< 1 for an idle pattern
    float next = 0;   ///< of neighbours: a half for symbols that are read at twice their rate
    float paired = 0; ///< by how much that differs between even and odd neighbours
};

/// The correlation of the symbols with earlier ones.
repetition repetition_of(const reception& heard)
{
    constexpr int lags = 32;
    const int count = static_cast<int>(heard.symbols.size());
    samples signs;
    signs.zero(count + lags);
    for (const range run : heard.present)
        for (int k = run.begin; k < run.end; ++k)
            signs.set(k, heard.symbols[k] > 0 ? 1 : -1);
    const float total = kernel::energy(signs.at(), count) + 1;
    repetition found;
    for (int lag = lags; lag > 0; --lag) {
        found.next = kernel::dot(signs.at(), signs.at(lag), count).real() / total;
        found.most = std::max(found.most, std::abs(found.next));
    }
    for (int k = 0; k < count; ++k)
        found.paired += (k % 2 == 0 ? 2.F : -2.F) * (signs[k] * signs[k + 1]).real() / total;
    return found;
}

/// The odds that a signal is of some other kind. Those fit only in pieces, or at up to about 6 dB,
/// or where their symbols repeat or come in pairs, or with less evidence than their SNR promises.
float doubt_of(const reception& heard, int symbols, float evidence, repetition repeats)
{
    // Each of these gives even odds, which then fall with the power beside it.
    constexpr float even_snr = 3.5F, even_evidence = 100, even_yield = 0.4F, even_repetition = 0.8F,
                    even_gaps = 0.3F, even_pairing = 0.5F;
    constexpr float steep = 8, gentle = 4;
    // No more evidence is given above this Es/N0, of 20 dB.
    constexpr float most_snr = 100;

    const float snr = std::min(heard.snr, most_snr);
    const float promised = (heard.learnt.tones ? std::log1p(snr) : std::log1p(2 * snr) / 2) -
                           std::log(static_cast<float>(heard.learnt.levels));
    const float gaps =
        1 - static_cast<float>(symbols) /
                static_cast<float>(heard.present.back().end - heard.present.front().begin);
    return std::pow(even_snr / heard.snr, gentle + 1) + std::pow(even_evidence / evidence, gentle) +
           std::pow(even_yield * std::max(promised, 0.F) / heard.evidence, steep) +
           std::pow(std::max(repeats.most, 2 * repeats.next) / even_repetition, gentle) +
           std::pow(repeats.paired / even_pairing, gentle) + std::pow(gaps / even_gaps, 2.F);
}

/// Square tones are also levels at a higher rate, and tones of a whole index are also PM. A plain
/// fit as tones is the simpler account, unless a carrier lies between them, where FSK has none.
bool subsumes(const sighting& one, const sighting& other)
{
    constexpr float plain_merit = 1;                   // at an Es/N0 of about 8 dB
    constexpr double same_rate = 0.98, between = 0.25; // the second in symbol rates
    const auto has_carrier_in = [](const scheme& pm, const scheme& rival) {
        return (pm.has(residual_carrier) || (pm.has(envelope) && rival.is_plain_bpsk())) &&
               !rival.has(residual_carrier) && !rival.has(envelope) &&
               std::abs(pm.carrier() - rival.carrier()) * rival.samples_per_symbol() < between;
    };
    // MSK that may as well be biphase levels yields to them, unless they fit far worse.
    constexpr float least_rank_share = 0.25F;
    if (other.may_be_linear && !one.how.tones && *one.how.biphase)
        return one.rank > least_rank_share * other.rank;
    // A faster reading of the same levels has more symbols to count, but a smaller eye.
    if (!one.how.tones && !other.how.tones && one.how.levels == other.how.levels &&
        one.how.rate < other.how.rate && one.how.detectors.size() == other.how.detectors.size() &&
        one.snr > 2 * other.snr && 2 * one.evidence > other.evidence)
        return true;
    // PM and on-off keying are also BPSK beside their carrier, and PM is FM of other tones.
    if (has_carrier_in(one.how, other.how))
        return one.snr > other.snr / 2;
    return one.how.tones && !other.how.tones && !one.may_be_linear && one.merit > plain_merit &&
           other.how.rate > same_rate * one.how.rate &&
           2 * one.extent.size() > other.extent.size() &&
           !(has_carrier_in(other.how, one.how) && other.snr > one.snr / 2);
}

} // namespace

std::optional<sighting> judge(const reception& heard, const tracer& trace)
{
    // Of its evidence for each symbol: what a fade of about 8 dB leaves a clean signal.
    constexpr float least_share = 0.15F;
    constexpr double nearly_all = 0.85;

    if (heard.present.empty() || !(heard.snr > least_snr))
        return std::nullopt;
    const scheme& how = heard.learnt;
    int symbols = 0;
    for (const range run : heard.present)
        symbols += run.size();
    const repetition repeats = repetition_of(heard);
    const float news = static_cast<float>(symbols) * (1 - repeats.most);
    const stretch extent{ std::llround(heard.instants[heard.present.front().begin]),
                          std::llround(heard.instants[heard.present.back().end - 1]) };
    const float evidence = heard.evidence * news;
    trace(extent.begin,
          "%s%s at sps %.6g, carrier %.5f, index %.2f, behind %zu detectors: %d symbols at %.1f dB "
          "give %.0f nats (needs %.0f)%s",
          how.name(), *how.biphase ? " in biphase" : "", how.samples_per_symbol(), how.carrier(),
          how.index(), how.detectors.size(), symbols, 10 * std::log10(heard.snr), evidence,
          least_evidence, heard.may_be_linear ? ", but it may be linear" : "");
    if (!(evidence > least_evidence) || (how.is_plain_bpsk() && heard.snr < least_bpsk_snr))
        return std::nullopt;

    // Levels lie on one axis. The same eye on a carrier would also show that the other is empty.
    const float empty_axis = how.tones ? 0 : std::log1p(heard.snr) - std::log1p(2 * heard.snr) / 2;
    const float merit = heard.evidence + std::min(empty_axis, heard.evidence);
    const float rank = merit * news * (1 - std::max(repeats.next, 0.F)) / heard.share;
    scheme known = how;
    known.doubt = std::max(how.doubt, doubt_of(heard, symbols, evidence, repeats));
    known.least_evidence = least_share * heard.evidence;
    return sighting{ known,
                     extent,
                     symbols,
                     evidence,
                     merit,
                     rank,
                     heard.snr,
                     heard.may_be_linear,
                     heard.share == 1 &&
                         symbols > nearly_all * static_cast<double>(heard.symbols.size()) };
}

void keep_better(std::optional<sighting>& best, std::optional<sighting> other)
{
    if (other && (!best || subsumes(*other, *best) ||
                  (other->rank > best->rank && !subsumes(*best, *other))))
        best = std::move(other);
}

} // namespace gr::berd::keying
