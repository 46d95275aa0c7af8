// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/tracer.h"
#include "sync/envelope_lines.h"
#include "sync/sample_survey.h"

namespace gr::berd {

/// A linear modulation, as its spectrum shows it.
struct signal_shape {
    double sps = 1;       ///< 1: there is no pulse
    double frequency = 0; ///< of the carrier, in cycles a sample
    double rolloff = 0;
    cfloat offset = 0;        ///< DC
    float gain = 1;           ///< brings the samples to about unit power
    float noise = 0;          ///< power in one sample, at that gain
    bool by_kurtosis = false; ///< whether that shows its timing, as its power does not
    float coherence = 0;      ///< of its band's edges
    bool staggered = false;   ///< whether it is offset QPSK
    bool is_baseband = false; ///< real levels, on no carrier
    bool is_outshone = false; ///< whether another rate has a stronger line
    double room = 1;          ///< the width of the band around it that no neighbour is in
};

/// The lines of an idle pattern make faintly coherent edges at many rates. Whether one signal may
/// be no more than that, beside another.
bool is_ghost_of(const signal_shape& one, const signal_shape& other);

/// Finds a signal by the line at its symbol rate in the spectrum of its envelope, and confirms it
/// by the edges of its band. It keeps nothing from one search to the next but plans of FFTs.
class signal_finder
{
public:
    /// The 1.15 samples a symbol that are promised, less room for a hint's error.
    static constexpr double least_sps = 1.11;

    /// `frequency` is a hint at the carrier, in cycles a sample.
    signal_finder(std::optional<double> frequency, tracer trace)
        : d_frequency(frequency), d_trace(std::move(trace))
    {
    }

    std::optional<sample_survey> survey(const sample_store& store, stretch part)
    {
        return survey_samples(store, part, d_transforms);
    }

    /// An idle pattern has lines at many rates, of which the strongest is often the true one. That
    /// is better than nothing, but no reason to leave a signal that is known.
    enum class idle_patterns { count, do_not_count };

    /// The costly step, for samples that are not white. `sps` is a hint, or 0.
    std::optional<signal_shape> find(const sample_survey& survey, double sps, idle_patterns idle);

    /// Other signals that may be the cause of one that was found: offset QPSK, and those of which
    /// its rate is a harmonic.
    std::vector<signal_shape> rivals(const sample_survey& survey, const signal_shape& found);

    /// A signal of the same rate and kind as one that is known.
    std::optional<signal_shape> find_like(const sample_survey& survey, const signal_shape& known);

    /// For an array: the rate of the highest line between two, though it may well be chance; and
    /// the signal of a rate that is known, if its band's edges show.
    std::optional<double> faint_line(const sample_survey& survey, std::pair<double, double> rates);
    std::optional<signal_shape> at_rate(const sample_survey& survey, double rate);

private:
    /// What one search works on.
    struct view {
        const sample_survey& survey;
        std::span<const cfloat> spectrum;
        double sps;
        bool hinted;
        idle_patterns idle;
        bool positive_only; ///< real samples on a carrier, whose other sideband is an image
        std::optional<double> frequency; ///< a hint at the carrier
    };

    std::vector<cfloat> spectrum_of(const samples& values, double shift);
    static void bound_rates(band_filter& filter, const view& in);
    std::vector<envelope_line> lines_through(band_filter filter, const view& in);
    std::optional<signal_shape> confirm(envelope_line line, const view& in);
    std::vector<signal_shape> candidates(const view& in);
    std::optional<signal_shape> find_staggered(const view& in);
    std::optional<signal_shape> staggered_through(band_filter filter, const view& in);
    std::optional<signal_shape> find_by_kurtosis(const view& in);
    signal_shape choose(std::span<const signal_shape> shapes, const sample_survey& survey) const;

    std::optional<double> d_frequency;
    tracer d_trace;
    fft_cache d_transforms;
};

} // namespace gr::berd
