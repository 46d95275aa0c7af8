// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "front/linear_fit.h"
#include "sync/signal_meter.h"

namespace gr::berd {

/// One hypothesis of a linear modulation: its rate and carrier, and the samples that it is read in.
class linear_reading
{
public:
    linear_reading(symbol_sampler found, const sample_store& in)
        : sampler(std::move(found)), store(&in)
    {
    }

    /// On its extent. It is made when it is first asked for.
    const linear_fit& fit();

    /// Whether its band's edges leave no doubt of its rate.
    bool has_plain_edges() const;

    /// Whether a constellation fits as well as the spectrum's own SNR allows, and is not one that
    /// FSK passes for.
    bool explains_all();

    /// Takes the rate that demodulates best. The strongest line may be a harmonic of square pulses,
    /// or what distortion has made of offset QPSK, which has no line of its own.
    void weigh_other_rates(signal_finder& finder, stretch part, const tracer& trace);

    /// Takes the raw samples, if the signal is plainly better in those. A preamble's comb looks
    /// like strangers' tones, and cancelling it harms the data beside it.
    void weigh_raw_samples(const signal_meter& raw, stretch part, double sps);

    symbol_sampler sampler;
    const sample_store* store;

private:
    std::optional<linear_fit> d_fit;
};

} // namespace gr::berd
