// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/api.h>

#include <map>
#include <span>

struct fftwf_plan_s;

namespace gr::berd {

/// An FFT in place on its own buffer, unscaled.
///
/// GNU Radio's wrapper has FFTW time its plans, which takes seconds at these sizes and makes the
/// rounding differ from run to run.
class BERD_API fft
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

/// The same from one array to another, which spares copying long ones.
class BERD_API fft_between
{
public:
    fft_between(int size, bool forward);
    ~fft_between();
    fft_between(const fft_between&) = delete;
    fft_between& operator=(const fft_between&) = delete;

    int size() const { return static_cast<int>(d_in.size()); }

    /// Room for an input that has to be put together.
    std::span<cfloat> input() { return d_in; }

    /// Both have its size. Without `out`, the result lasts until the next call.
    std::span<const cfloat> run(std::span<const cfloat> in, std::span<cfloat> out = {});

private:
    std::span<cfloat> d_in, d_out;
    fftwf_plan_s* d_plan;
};

/// Transforms by size, each planned once. A copy of its owner starts without them.
class fft_cache
{
public:
    fft_cache() = default;
    fft_cache(const fft_cache&) {}
    fft_cache& operator=(const fft_cache&) { return *this; }
    ~fft_cache() = default;

    fft& get(int size, bool forward = true)
    {
        return d_transforms.try_emplace(forward ? size : -size, size, forward).first->second;
    }

private:
    std::map<int, fft> d_transforms;
};

} // namespace gr::berd
