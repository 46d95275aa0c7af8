// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/overlap_save.h"

#include <algorithm>
#include <stdexcept>

namespace gr::berd {
namespace {

int checked(int size)
{
    if (size <= 0 || size % block_over_margin != 0)
        throw std::invalid_argument("a block's size must be a multiple of 8");
    return size;
}

std::span<const cfloat> at_most(std::span<const cfloat> values, std::size_t from, std::size_t count)
{
    values = values.subspan(std::min(from, values.size()));
    return values.first(std::min(count, values.size()));
}

/// As plain floats, which compilers vectorise.
void scale(const cfloat* values, std::span<const float> gains, cfloat* out)
{
    const float* __restrict from = reinterpret_cast<const float*>(values);
    float* __restrict to = reinterpret_cast<float*>(out);
    for (std::size_t i = 0; i < gains.size(); ++i)
        to[2 * i] = from[2 * i] * gains[i], to[2 * i + 1] = from[2 * i + 1] * gains[i];
}

} // namespace

block_analyzer::block_analyzer(int size) : d_transform(checked(size), true) {}

void block_analyzer::run(std::span<const cfloat> before, std::span<const cfloat> samples,
                         std::span<cfloat> spectra)
{
    const auto block = d_transform.input();
    const std::size_t size = block.size();
    if (std::ssize(before) != margin())
        throw std::invalid_argument("an eighth of a block must come before the samples");
    for (std::size_t index = 0; index < spectra.size() / size; ++index) {
        const auto head = before.first(index == 0 ? margin() : 0);
        auto own = at_most(samples, index * hop() + head.size() - margin(), size - head.size());
        if (own.size() < size) {
            const auto middle = std::ranges::copy(head, block.begin()).out;
            std::fill(std::ranges::copy(own, middle).out, block.end(), 0);
            own = block;
        }
        d_transform.run(own, spectra.subspan(index * size, size));
    }
}

block_synthesizer::block_synthesizer(int size, int length)
    : d_size(checked(size)), d_transform(checked(length), false)
{
}

void block_synthesizer::run(std::span<const cfloat> spectra, int source, int target,
                            std::span<const float> gains, std::span<cfloat> out)
{
    const int length = d_transform.size(), count = static_cast<int>(gains.size());
    const std::size_t margin = length / block_over_margin, kept = length - 2 * margin;
    if (source < 0 || target < 0 || count > length || out.size() > spectra.size() / d_size * kept)
        throw std::invalid_argument("a channel must hold its passband, and have spectra enough");
    const auto bins = d_transform.input();
    std::ranges::fill(bins, 0);
    for (; !out.empty(); spectra = spectra.subspan(d_size)) {
        for (int done = 0; done < count;) { // in runs that wrap around neither spectrum
            const int from = (source + done) % d_size, to = (target + done) % length;
            const int run = std::min({ count - done, d_size - from, length - to });
            scale(&spectra[from], gains.subspan(done, run), &bins[to]);
            done += run;
        }
        const auto middle = at_most(d_transform.run(bins), margin, std::min(kept, out.size()));
        std::ranges::copy(middle, out.begin());
        out = out.subspan(middle.size());
    }
}

} // namespace gr::berd
