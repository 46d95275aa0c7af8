// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/fft.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>

namespace gr::berd {

fft::fft(int size, bool forward)
    : d_values(reinterpret_cast<cfloat*>(fftwf_alloc_complex(size)), size)
{
    if (d_values.data() == nullptr)
        throw std::bad_alloc();
    auto* buffer = reinterpret_cast<fftwf_complex*>(d_values.data());
    const std::lock_guard lock(
        gr::fft::planner::mutex()); // FFTW's planner is shared with GNU Radio
    d_plan = fftwf_plan_dft_1d(size, buffer, buffer, forward ? FFTW_FORWARD : FFTW_BACKWARD,
                               FFTW_ESTIMATE);
    clear();
}

fft::~fft()
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(d_plan);
    fftwf_free(d_values.data());
}

void fft::clear()
{
    std::fill_n(reinterpret_cast<float*>(d_values.data()), 2 * d_values.size(), 0.F);
}

void fft::run() { fftwf_execute(d_plan); }

} // namespace gr::berd
