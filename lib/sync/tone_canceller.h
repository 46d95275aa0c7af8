// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/tone_fit.h"

#include <optional>

namespace gr::berd {

struct cancelled_tone {
    double frequency; ///< in cycles a sample
    float power;      ///< over that of all that is left
};

/// Takes tones, and DC that moves, out of a block of samples.
///
/// A line in the spectrum is left alone unless it fits a tone, is independent of the other samples,
/// and hides something. A signal's own lines fail those tests. One that has lately passed them need
/// not pass again, since other tones and steps of gain can confuse them.
class tone_canceller
{
public:
    static constexpr int longest_block = 1 << 14;

    /// Gives what it has taken out, strongest first. If that is nothing, the block is unchanged.
    std::vector<cancelled_tone> cancel(std::span<cfloat> block);

private:
    /// In radians a sample.
    std::optional<double> strongest_line(bool is_real);
    bool fit(double frequency, bool is_real, bool is_known);
    bool is_known(double frequency) const;
    bool only_adds_power(std::span<const range> fitted) const;
    bool is_independent() const;
    void blank_rest(std::span<const cfloat> block);

    struct known_tone {
        double frequency; ///< in radians a sample
        int blocks_left;
    };

    std::vector<known_tone> d_known;
    fft_cache d_transforms;
    samples d_rest, d_tone;
    samples d_less_tones; ///< what is to be added to the block
    std::vector<float> d_powers;
};

} // namespace gr::berd
