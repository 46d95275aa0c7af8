// SPDX-License-Identifier: GPL-3.0-or-later
// The two halves of a band's filter bank. Blocks overlap by a quarter, and of each the middle three
// quarters are kept, so a filter may ring for an eighth of one.
#pragma once

#include "modem/fft.h"

namespace gr::berd {

/// Samples of a block over those at either end of it that are not kept.
constexpr int block_over_margin = 8;

class BERD_API block_analyzer
{
public:
    explicit block_analyzer(int size);

    int margin() const { return d_transform.size() / block_over_margin; }
    /// Samples from the start of one block to that of the next.
    int hop() const { return d_transform.size() - 2 * margin(); }

    /// Fills `spectra` with those of consecutive blocks. The first begins with `before`, a margin's
    /// worth, and zeros follow the last of the `samples`.
    void run(std::span<const cfloat> before, std::span<const cfloat> samples,
             std::span<cfloat> spectra);

private:
    fft_between d_transform;
};

class BERD_API block_synthesizer
{
public:
    /// From spectra of `size` bins, through an inverse transform of `length`.
    block_synthesizer(int size, int length);

    /// Bins from `source` on, times the `gains`, become those from `target` on. Both wrap around.
    /// It gives as many samples as `out` holds.
    void run(std::span<const cfloat> spectra, int source, int target, std::span<const float> gains,
             std::span<cfloat> out);

private:
    int d_size;
    fft_between d_transform;
};

} // namespace gr::berd
