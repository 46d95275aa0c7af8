// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying/baseband.h"
#include "keying/series.h"

#include <optional>

namespace gr::berd::keying {

/// Takes a real signal off a carrier, which lies in the middle of its band.
struct detector {
    enum class kind {
        frequency,          ///< an FM receiver
        envelope,           ///< an AM receiver
        residual_carrier,   ///< what is in quadrature to that carrier: PM
        suppressed_carrier, ///< BPSK's own axis, whose sign is arbitrary
    };

    kind of;
    band around;
};

/// Two frequencies, one for each value of a bit, and all that has been learnt of their signal.
struct tone_pair {
    band occupied;
    int oversampling = 0; ///< samples a symbol in the detector, or 0 while nothing is known
    double centre = 0, shift = 0;
    float bt = 0.5F;  ///< of the Gaussian filter, or 0 for none
    float memory = 2; ///< symbols for which the carrier's phase holds
    float size = 1;   ///< the signal's amplitude, where it has unit power with its noise

    /// By how much each branch's waveform differs from the ideal, for a signal of unit size.
    std::vector<cfloat> distortion = {};
};

/// A hypothesis: how some samples carry their symbols.
struct scheme {
    std::vector<detector> detectors;     ///< outermost first
    double rate = 0;                     ///< of the keying, which for biphase is twice the bits'
    std::optional<tone_pair> tones = {}; ///< without which it is the level that is keyed
    int levels = 2;
    std::optional<bool> biphase = {}; ///< whether each bit is sent as two opposite halves

    /// In nats a symbol: what it must give to count as present. Hiss that is clipped or full of
    /// clicks gives a little, so this is a share of what the signal has given.
    float least_evidence = 0;

    /// The odds that the signal is of some other kind, which this fits in part.
    float doubt = 0;

    bool has(detector::kind wanted) const
    {
        return std::ranges::count(detectors, wanted, &detector::of) > 0;
    }

    bool is_plain_bpsk() const
    {
        return !detectors.empty() && detectors[0].of == detector::kind::suppressed_carrier &&
               biphase == false;
    }

    /// As records give it.
    const char* name() const;

    double samples_per_symbol() const { return (biphase.value_or(false) ? 2 : 1) / rate; }
    double index() const { return tones ? tones->shift / rate : 0; }
    double carrier() const;
    double subcarrier() const;

    /// Whether two differ by no more than one transmitter's bursts do.
    bool resembles(const scheme& other) const;
};

/// What a demodulator makes of some samples.
struct reception {
    scheme learnt;
    std::vector<double> instants;
    series symbols; ///< soft, and of unit power but for their noise

    /// Where the signal is. Each of those symbols gives this evidence: nats for the scheme, against
    /// Gaussian noise of the same spectrum.
    std::vector<range> present = {};
    float evidence = 0;

    float snr = 0;   ///< Es/N0
    float share = 1; ///< of the signal in the samples that these symbols are

    /// Whether it is as well explained by BPSK or offset QPSK, of which MSK is a filtered copy.
    bool may_be_linear = false;

    /// 1 for each symbol that is present, and 0 for the others.
    series presence() const;
};

/// In nats: what a run of symbols must gain to count as present.
constexpr float run_price = 12;

} // namespace gr::berd::keying
