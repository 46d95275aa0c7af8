// SPDX-License-Identifier: GPL-3.0-or-later
#include "logbook.h"

#include "equalizer/channel_fit.h"

#include <algorithm>
#include <cmath>
#include <map>
#include <utility>

namespace gr::berd {
namespace {

constexpr std::size_t most_dwells = 128;
constexpr double same_rate = 0.01;

/// A doubtful name counts for this share of its time at least.
constexpr double least_confidence = 0.01;

/// pi/4-QPSK is QPSK whose carrier lies an eighth of the symbol rate from the middle of its band.
/// Noise and echoes move that middle, so only a strong signal shows it.
bool turns_by_an_eighth(const auto& found)
{
    constexpr float eighth = 0.125F, tolerance = 0.012F, least_snr_db = 8, one_path = 0.95F;
    if constexpr (requires { found.estimate; })
        if (total_snr(strongest_taps(found.estimate, 1)) < one_path * total_snr(found.estimate))
            return false;
    return std::abs(std::abs(found.frequency) - eighth) < tolerance && found.snr_db > least_snr_db;
}

/// The symbols of a keyed signal show only how well they were demodulated. Its name, its SNR and
/// the confidence in them are the front end's.
void rename(auto& found, const symbol_clock& clock)
{
    if constexpr (requires { found.frequency; })
        if (found.modulation == "qpsk" && clock.rolloff > 0 && turns_by_an_eighth(found))
            found.modulation = "pi4qpsk";
    const bool is_keyed = clock.keying.confidence > 0;
    if (!clock.waveform.empty() && (is_keyed || !found.modulation.empty()))
        found.modulation = clock.waveform;
    if constexpr (requires { found.snr_db; })
        if (is_keyed)
            found.snr_db = static_cast<float>(clock.keying.snr_db), found.frequency = 0;
    if constexpr (requires { found.confidence; })
        if (is_keyed && found.code.empty())
            found.confidence = static_cast<float>(clock.keying.confidence);
}

} // namespace

void logbook::tick(const symbol_clock& clock)
{
    using enum symbol_clock::event;
    if (clock.kind != none)
        interrupt(clock.symbol);
    d_timeline.add(clock);
    d_idle_at = clock.kind == idle ? std::optional(clock.sample) : std::nullopt;
    if (clock.kind == gap && clock.dropped > 0)
        count_drop(clock.dropped);
    else if (clock.kind == gap)
        d_totals.gaps += 1;
    if (clock.kind == idle || (clock.kind != none && clock.keying.confidence > 0)) {
        verdict bare; // of no signal, or of the one that the clock names
        bare.symbol = clock.symbol;
        enter(bare);
    }
}

void logbook::enter(finding found)
{
    const auto read = [this](const auto& source) {
        if (!std::isfinite(source.snr_db) || !std::isfinite(source.frequency))
            return;
        d_open.readings += 1;
        d_open.snr_db += source.snr_db;
        d_open.residual += source.frequency;
    };
    const auto place = [](const auto& f) { return f.symbol; };
    const symbol_clock clock = clock_at(std::visit(place, found));
    if (!d_repeats.passes(found, clock))
        return;
    std::visit([&](auto& f) { rename(f, clock); }, found);
    const std::int64_t symbol = std::visit(place, found);
    if (const auto* named = std::get_if<verdict>(&found)) {
        const names said{ named->modulation, named->code, named->link };
        if (clock.keying.confidence > 0 && said.code.empty() &&
            said.modulation == d_open.named.modulation)
            return;
        begin(said, symbol);
        d_open.confidence = std::max<double>(named->confidence, least_confidence);
        read(*named);
        if (std::exchange(d_last_said, said.modulation) == said.modulation &&
            (said.modulation.empty() || !clock.has_symbols()))
            return;
    } else if (const auto* word = std::get_if<codeword>(&found)) {
        d_totals.codewords += 1;
        d_totals.verified += word->verified;
        d_totals.ambiguous += word->ambiguous;
        if (word->verified) {
            // A late lock recovers words from before its verdict.
            if (const names own{ word->modulation, word->code, word->link };
                own != d_open.named || symbol < d_opened.clock.symbol)
                begin(own, symbol);
            d_open.confidence = 1;
            read(*word);
        }
    }
    d_records.push_back({ std::move(found), clock_at(symbol) });
}

void logbook::interrupt(std::int64_t symbol) { begin({}, symbol); }

void logbook::count_drop(double samples)
{
    d_totals.drops += 1;
    d_totals.dropped_samples += std::llround(samples);
}

void logbook::begin(names named, std::int64_t symbol)
{
    add_open_dwell(d_dwells, symbol);
    if (d_dwells.size() > most_dwells)
        d_dwells.erase(
            std::min_element(d_dwells.begin(), d_dwells.end(),
                             [](const dwell& a, const dwell& b) { return a.samples < b.samples; }));
    d_opened = d_timeline.at(symbol);
    d_open = { std::move(named), d_opened.clock };
}

void logbook::add_open_dwell(std::vector<dwell>& dwells, std::int64_t end) const
{
    const auto& start = d_opened.clock;
    if (d_open.named.modulation.empty() || end <= start.symbol)
        return;
    auto same = std::find_if(dwells.begin(), dwells.end(), [&](const dwell& s) {
        return s.named == d_open.named &&
               std::abs(s.clock.samples_per_symbol / start.samples_per_symbol - 1) < same_rate;
    });
    if (same == dwells.end())
        same = dwells.insert(same, { d_open.named, start });
    const auto [clock, cycles] = d_timeline.at(end - 1);
    same->clock = clock;
    same->symbols += static_cast<double>(end - start.symbol);
    const double samples = clock.sample + clock.samples_per_symbol - start.sample;
    same->samples += samples;
    same->sure_samples += samples * d_open.confidence;
    same->cycles += cycles + clock.samples_per_symbol * clock.frequency - d_opened.cycles;
    same->readings += d_open.readings;
    same->snr_db += d_open.snr_db;
    same->residual += d_open.residual;
}

void logbook::name_longest(const std::vector<dwell>& dwells, summary& totals)
{
    std::map<names, double> held;
    for (const auto& s : dwells)
        held[s.named] += s.sure_samples;
    const auto rank = [&](const dwell& s) {
        return std::tuple(!s.named.link.empty(), !s.named.code.empty(), held[s.named],
                          s.sure_samples);
    };
    const auto best = std::max_element(dwells.begin(), dwells.end(),
                                       [&](auto& a, auto& b) { return rank(a) < rank(b); });
    if (best == dwells.end())
        return;
    totals.modulation = best->named.modulation;
    totals.code = best->named.code;
    totals.link = best->named.link;
    totals.samples_per_symbol = best->samples / best->symbols * (best->clock.staggered ? 2 : 1);
    if (!best->clock.has_symbols())
        totals.samples_per_symbol = 0;
    const double residual = best->residual / std::max(best->readings, 1.0);
    totals.frequency = (best->cycles + residual * best->symbols) / best->samples;
    totals.rolloff = best->clock.rolloff;
    totals.sample_rate = best->clock.sample_rate;
    totals.snr_db = best->snr_db / best->readings;
    totals.keying = best->clock.keying;
}

report logbook::take(std::int64_t symbol)
{
    report news{ std::exchange(d_records, {}), {}, d_totals };
    news.totals.samples = std::llround(d_idle_at.value_or(clock_at(symbol).sample));
    auto dwells = d_dwells;
    add_open_dwell(dwells, symbol);
    name_longest(dwells, news.totals);
    return news;
}

} // namespace gr::berd
