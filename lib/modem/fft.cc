// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/fft.h"

#include <fftw3.h>
#include <gnuradio/fft/fft.h>

#include <algorithm>
#include <utility>

namespace gr::berd {
namespace {

std::span<cfloat> allocated(int size)
{
    auto* values = reinterpret_cast<cfloat*>(fftwf_alloc_complex(size));
    if (values == nullptr)
        throw std::bad_alloc();
    return { values, static_cast<std::size_t>(size) };
}

/// FFTW leaves the input of a transform between two arrays as it is.
fftwf_complex* raw(std::span<const cfloat> values)
{
    return reinterpret_cast<fftwf_complex*>(const_cast<cfloat*>(values.data()));
}

bool is_aligned(std::span<const cfloat> values) { return fftwf_alignment_of(*raw(values)) == 0; }

fftwf_plan planned(std::span<cfloat> in, std::span<cfloat> out, bool forward)
{
    const std::lock_guard lock(gr::fft::planner::mutex()); // it is shared with GNU Radio
    return fftwf_plan_dft_1d(static_cast<int>(in.size()), raw(in), raw(out),
                             forward ? FFTW_FORWARD : FFTW_BACKWARD, FFTW_ESTIMATE);
}

void release(fftwf_plan plan, std::span<cfloat> values)
{
    const std::lock_guard lock(gr::fft::planner::mutex());
    fftwf_destroy_plan(plan);
    fftwf_free(values.data());
}

} // namespace

fft::fft(int size, bool forward)
    : d_values(allocated(size)), d_plan(planned(d_values, d_values, forward))
{
    clear();
}

fft::~fft() { release(d_plan, d_values); }

void fft::clear()
{
    std::fill_n(reinterpret_cast<float*>(d_values.data()), 2 * d_values.size(), 0.F);
}

void fft::run() { fftwf_execute(d_plan); }

fft_between::fft_between(int size, bool forward)
{
    const auto both = allocated(2 * (size + size % 2)); // an even count keeps the second aligned
    d_in = both.first(size), d_out = both.subspan(both.size() / 2, size);
    d_plan = planned(d_in, d_out, forward);
}

fft_between::~fft_between() { release(d_plan, d_in); }

std::span<const cfloat> fft_between::run(std::span<const cfloat> in, std::span<cfloat> out)
{
    if (!is_aligned(in))
        std::ranges::copy(std::exchange(in, d_in), d_in.begin());
    const auto result = !out.empty() && is_aligned(out) ? out : d_out;
    fftwf_execute_dft(d_plan, raw(in), raw(result));
    if (!out.empty() && out.data() != result.data())
        std::ranges::copy(result, out.begin());
    return result;
}

} // namespace gr::berd
