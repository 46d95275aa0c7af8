// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/sample_store.h"
#include "sync/symbol_writer.h"

#include <gnuradio/berd/waveform.h>

namespace gr::berd {

/// The signal of a waveform that was supplied, from window to window.
class demodulation
{
public:
    /// Of the first waveform that finds its kind in some samples. It begins at the sample `from`.
    /// Throws std::invalid_argument if that gives an impossible signal.
    static std::optional<demodulation> acquire(std::span<const waveform::sptr> waveforms,
                                               const sample_store& store, stretch samples,
                                               std::int64_t from);

    /// Of the next symbol.
    const symbol_clock& clock() const { return d_clock; }

    /// The end of the samples that are known to hold the signal.
    std::int64_t known_until() const { return d_known_until; }

    /// Demodulates up to a sample, and says whether the signal goes on. A window in which it has
    /// ended is still read.
    bool read(const sample_store& store, std::int64_t until, symbol_writer& out);

private:
    demodulation(waveform::sptr kind, waveform::signal found, std::int64_t from,
                 std::int64_t known_until);

    waveform::sptr d_kind;
    std::unique_ptr<demodulator> d_symbols;
    symbol_clock d_clock;
    std::int64_t d_read, d_known_until;
};

} // namespace gr::berd
