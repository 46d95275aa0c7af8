// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/fft.h"
#include "sync/sample_store.h"

/// Signals that key a level or a frequency. Here every instant counts raw samples, and every
/// frequency or rate is in cycles a raw sample, however the samples have been decimated.
namespace gr::berd::keying {

/// Some samples, at a rate of their own.
struct baseband {
    std::vector<cfloat> values;
    double origin = 0, step = 1; ///< the first one's instant, and the time between two
    double frequency = 0;        ///< that has been mixed down to 0, with a phase of 0 at the origin
    bool is_real = false;

    /// What a store holds of a stretch, at about unit power and without impulses. Real samples lose
    /// their mean.
    static baseband of(const sample_store& store, stretch part);

    int size() const { return static_cast<int>(values.size()); }
    double duration() const { return step * size(); }

    /// By cubic interpolation, which needs 1.5 times the least rate. Outside the samples it is 0.
    cfloat at(double instant) const;

    /// The same instants, with real values to come.
    baseband like_real() const { return { std::vector<cfloat>(size()), origin, step, 0, true }; }
};

struct band {
    double centre = 0, width = 0;

    static band between(double low, double high) { return { (low + high) / 2, high - low }; }
    double low() const { return centre - width / 2; }
    double high() const { return centre + width / 2; }

    /// Of real samples: whether it stays clear of 0 Hz, by a tenth of its width.
    bool is_on_carrier() const
    {
        constexpr double least_gap = 0.1;
        return low() > least_gap * width;
    }
};

/// The least size from `count` on for which FFTs are fast.
int fast_size(int count);

/// Holds the FFT of some samples, and cuts bands out of it.
class channelizer
{
public:
    channelizer(const baseband& samples, fft_cache& transforms);

    bool is_real() const { return d_form.is_real; }
    double duration() const { return d_duration; }
    double sample_rate() const { return 1 / d_form.step; }
    fft_cache& transforms() const { return *d_transforms; }

    /// The bins, and the frequency between two.
    std::span<const cfloat> spectrum() const { return d_form.values; }
    double resolution() const { return sample_rate() / d_form.size(); }

    /// The band, mixed down to within a bin of 0 and sampled at `least_rate` or more. The filter is
    /// at half power on its edges. Real samples give only their positive frequencies.
    baseband select(band wanted, double least_rate) const;

    /// Real samples, up to a frequency.
    baseband low_pass(double highest, double least_rate) const;

    /// With its spectral lines cut down to the level around them.
    channelizer without_lines() const;

private:
    baseband filtered(band wanted, double least_rate, bool positive_only) const;

    baseband d_form; ///< whose values are the spectrum
    double d_duration;
    fft_cache* d_transforms;
};

} // namespace gr::berd::keying
