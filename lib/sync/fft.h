// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/api.h>

#include <span>

struct fftwf_plan_s;

namespace gr::berd {

/// An FFT in place on its own buffer, unscaled.
///
/// GNU Radio's wrapper has FFTW time its plans, which takes seconds at these sizes and makes the
/// rounding differ from run to run.
class fft
{
public:
    fft(int size, bool forward);
    ~fft();
    fft(const fft&) = delete;
    fft& operator=(const fft&) = delete;

    std::span<cfloat> values() { return d_values; }
    cfloat& operator[](int i) { return d_values[i]; }
    int size() const { return static_cast<int>(d_values.size()); }

    void clear();
    void run();

private:
    std::span<cfloat> d_values;
    fftwf_plan_s* d_plan;
};

} // namespace gr::berd
