// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The keys of each record, stated once for messages, stream tags and Python alike.
// describe() calls put(key, value) for each. An empty name or optional stands for "not known".

#include <gnuradio/berd/report.h>

#include <cmath>

namespace gr::berd {
namespace fields {

inline std::optional<double> known(double value, bool is_known = true)
{
    return is_known && std::isfinite(value) ? std::optional(value) : std::nullopt;
}

inline std::int64_t count(double samples) { return samples > 0 ? std::llround(samples) : 0; }

/// `frequency` is in cycles per raw sample.
void rates(double samples_per_symbol, double frequency, double sample_rate, auto& put)
{
    put("symbol_rate", known(sample_rate / samples_per_symbol, sample_rate > 0));
    put("frequency_offset", known(frequency * sample_rate, sample_rate > 0));
}

void keying(const keying_facts& found, double sample_rate, auto& put)
{
    put("index", known(found.index, found.index > 0));
    put("bt", known(found.bt, found.bt > 0));
    put("subcarrier", known(found.subcarrier * sample_rate, found.subcarrier * sample_rate > 0));
    put("biphase", found.biphase);
}

} // namespace fields

void describe(const codeword& word, const symbol_clock& clock, auto&& put)
{
    using namespace fields;
    const double sps = clock.samples_per_symbol;
    put("sample", count(clock.sample));
    put("modulation", word.modulation);
    put("code", word.code);
    put("verified", word.verified);
    put("ambiguous", word.ambiguous);
    put("snr_db", known(word.snr_db));
    put("bits", word.bits);
    put("bit_count", std::int64_t{ word.bit_count });
    put("samples", count(word.symbols * sps));
    put("mirrored", word.mirrored);
    rates(clock.samples_per_whole_symbol(), clock.frequency + word.frequency / sps,
          clock.sample_rate, put);
    put("time", clock.time);
    put("taps", word.estimate);
    put("noise_power", word.estimate.noise_power);
    put("link", word.link);
    put("check", word.check);
    put("framing", word.framing);

    put("first_tap", std::int64_t{ word.estimate.first });

    const float items = clock.staggered ? 2 : 1; // in a symbol
    put("doppler_spread",
        known(word.doppler_spread / sps * clock.sample_rate, clock.sample_rate > 0));
    put("doppler_per_symbol", known(word.doppler_spread * items));
    auto echoes = word.far_paths;
    for (far_path& echo : echoes)
        echo.delay /= items;
    put("far_paths", echoes);
    keying(clock.keying, clock.sample_rate, put);
}

void describe(const verdict& named, const symbol_clock& clock, auto&& put)
{
    using namespace fields;
    const double sps = clock.samples_per_symbol;
    const bool signal = !named.modulation.empty();
    put("sample", count(clock.sample));
    put("modulation", named.modulation);
    put("code", named.code);
    put("confidence", known(named.confidence, signal));
    put("snr_db", known(named.snr_db, signal));
    const double whole = clock.has_symbols() ? clock.samples_per_whole_symbol() : 0;
    rates(whole, clock.frequency + named.frequency / sps, signal ? clock.sample_rate : 0, put);
    put("samples_per_symbol", known(whole, signal && whole > 0));
    put("rolloff", known(clock.rolloff, signal && clock.rolloff > 0));
    put("time", clock.time);
    put("hypotheses", named.hypotheses);
    put("link", named.link);
    keying(signal ? clock.keying : keying_facts{}, clock.sample_rate, put);
}

void describe(const soft_symbols& run, const symbol_clock& clock, auto&& put)
{
    put("sample", fields::count(clock.sample));
    put("modulation", run.modulation);
    put("time", clock.time);
    put("link", run.link);
    put("code", run.code);
}

void describe(const summary& totals, auto&& put)
{
    using namespace fields;
    const bool signal = !totals.modulation.empty();
    put("modulation", totals.modulation);
    put("code", totals.code);
    rates(totals.samples_per_symbol, totals.frequency, totals.sample_rate, put);
    put("codewords", totals.codewords);
    put("verified", totals.verified);
    put("ambiguous", totals.ambiguous);
    put("snr_db", known(totals.snr_db, signal));
    put("samples_per_symbol",
        known(totals.samples_per_symbol, signal && totals.samples_per_symbol > 0));
    put("rolloff", known(totals.rolloff, totals.rolloff > 0));
    put("samples", totals.samples);
    put("gaps", totals.gaps);
    put("drops", totals.drops);
    put("dropped_samples", totals.dropped_samples);
    put("link", totals.link);
    keying(totals.keying, totals.sample_rate, put);
}

} // namespace gr::berd
