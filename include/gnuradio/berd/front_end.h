// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/fault.h>
#include <gnuradio/berd/symbol_clock.h>
#include <gnuradio/berd/trace.h>
#include <gnuradio/berd/waveform.h>

#include <memory>
#include <span>

namespace gr::berd {

class array_scout;

/// What is known of the samples beforehand.
struct signal_hints {
    double sample_rate = 0;          ///< in Hz; 0 if not known
    double sps = 0;                  ///< to within 2%; 0 if not known; 1 passes the samples through
    std::optional<double> frequency; ///< of the carrier, in cycles a sample
    trace_sink trace = {};
    fault_sink on_fault = {};
    std::vector<waveform::sptr> waveforms = {}; ///< to be looked for too, in this order
    bool linear_only = false; ///< whether not to look for keyed levels and frequencies
};

/// From raw samples to one sample a symbol, knowing nothing of the modulation.
///
/// It finds a signal by its symbol-rate line, then mixes, filters and samples it from its very
/// beginning. Between signals it gives out only a few idle items. What comes out does not depend on
/// how push() cuts the samples.
class BERD_API front_end
{
public:
    /// Throws std::invalid_argument for impossible hints.
    explicit front_end(const signal_hints& hints = {});
    ~front_end();

    /// Real samples have an imaginary part of zero. NaN and infinite ones count as zero.
    void push(std::span<const cfloat> samples);

    /// For a live source that runs ahead: search less, or pass over samples and count them.
    void hurry(bool hurried);
    void skip(std::int64_t count);

    /// These three describe the next sample, as the tags rx_time, rx_rate and rx_freq do. A time
    /// that is not the expected one is a gap. Another rate or frequency ends the present signal.
    void set_time(timestamp time);
    void set_sample_rate(double hertz);
    void set_centre_frequency(double hertz);

    /// Samples were lost before the next one, and nothing tells how many.
    void mark_gap();

    /// Gives out all that is held, as at the end of the samples.
    void flush();

    symbol_run take();

private:
    friend class array_front_end;
    void join(array_scout& scout, int member);

    class engine;
    std::unique_ptr<engine> d_engine;
};

} // namespace gr::berd
