// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/api.h>

#include <cmath>
#include <optional>
#include <string>
#include <vector>

namespace gr::berd {

/// A UHD-style time: whole seconds, and a fraction that keeps its precision.
struct timestamp {
    std::uint64_t seconds = 0;
    double fraction = 0;

    /// Never before 0.
    timestamp after(double interval) const
    {
        const double sum = fraction + interval, whole = std::floor(sum);
        if (whole < -static_cast<double>(seconds))
            return {};
        return { seconds + static_cast<std::uint64_t>(std::llround(whole)), sum - whole };
    }
};

/// What a front end has found of a signal that it names itself. Numbers are 0 where there is none.
struct keying_facts {
    double confidence = 0; ///< the probability that the name is right
    double snr_db = 0;     ///< Es/N0; with no symbols, the SNR in the signal's band
    double index = 0;      ///< of FSK: the shift between its tones, over their keying rate
    double bt = 0;         ///< of its Gaussian filter
    double subcarrier = 0; ///< in cycles a raw sample
    bool biphase = false;  ///< whether each symbol was sent as two opposite halves
};

/// Ties one item of a symbol-rate stream to the raw samples that it came from. It holds for the
/// items that follow, up to the next. A stream with none is its own raw input.
struct symbol_clock {
    enum class event {
        none,    ///< the same signal goes on
        restart, ///< a new signal or burst begins here, with no tie to the symbols before
        gap,     ///< as restart, because samples were lost
        idle,    ///< no signal: the items are zeros that only mark the passing of time
    };

    std::int64_t symbol = 0;
    event kind = event::none;
    double sample = 0; ///< the raw sample on which that symbol is centred
    double samples_per_symbol = 1;
    double frequency = 0;          ///< carrier offset removed, in cycles per raw sample
    double rolloff = 0;            ///< 0 where there is no pulse
    double sample_rate = 0;        ///< of the raw samples, in Hz; 0 where not known
    std::optional<timestamp> time; ///< of that symbol, where the source gave rx_time
    double dropped = 0; ///< at a gap that a live Front End made itself, the samples that it skipped

    /// Whether each item is half a symbol of offset QPSK. `symbol` and `samples_per_symbol` count
    /// items all the same.
    bool staggered = false;

    /// The name of the one that gave the items; empty for a linear one. On an idle item it names a
    /// signal that has no symbols.
    std::string waveform = {};
    keying_facts keying = {};

    bool has_symbols() const { return waveform != "fm" && waveform != "ofdm"; }
    double samples_per_whole_symbol() const { return samples_per_symbol * (staggered ? 2 : 1); }
};

/// The next items of a symbol-rate stream, and the clocks among them.
struct symbol_run {
    std::vector<cfloat> samples; ///< K to a symbol
    std::vector<symbol_clock> clocks;
};

} // namespace gr::berd
