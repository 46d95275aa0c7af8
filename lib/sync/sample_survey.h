// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/power_spectrum.h"
#include "sync/sample_store.h"

#include <optional>

namespace gr::berd {

/// A stretch of raw samples made ready for a search, and its power spectrum.
struct sample_survey {
    /// Fewer give a spectrum of too few segments to tell a band from noise.
    static constexpr int least_samples = 256;

    stretch part;
    cfloat offset = 0; ///< DC, in the raw samples' scale
    float gain = 1;    ///< brings them to about unit power
    bool real = false; ///< whether every imaginary part is zero
    samples values;    ///< (raw - offset) gain
    power_spectrum density;

    /// The share of the time that the power fills: 1 for a steady signal, less for a burst.
    float duty() const;
};

/// The gain that brings samples to about unit power.
float unit_gain(samples_in raw, int count);

/// Empty if the store holds too little of `part`.
std::optional<sample_survey> survey_samples(const sample_store& store, stretch part,
                                            fft_cache& transforms);

} // namespace gr::berd
