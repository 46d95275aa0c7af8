// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/baseband.h"

#include "modem/kernels.h"
#include "sync/impulse_blanker.h"
#include "sync/sample_survey.h"

#include <bit>
#include <numbers>
#include <numeric>

namespace gr::berd::keying {
namespace {

/// The share of a band's width that each of its edges takes. A sharper one rings for longer.
constexpr double edge_share = 0.2;

constexpr int least_size = 16;

} // namespace

baseband baseband::of(const sample_store& store, stretch part)
{
    part = part.within(store.held());
    baseband out{ std::vector<cfloat>(part.size()), static_cast<double>(part.begin) };
    if (out.values.empty())
        return out;
    const samples_in raw = store.at(0, part.begin);
    out.is_real = std::all_of(raw.im, raw.im + out.size(), [](float value) { return value == 0; });
    samples scaled;
    scaled.resize(out.size());
    kernel::normalize(raw, out.size(), 0, unit_gain(raw, out.size()), scaled.at());
    if (out.is_real)
        kernel::normalize(scaled.at(), out.size(),
                          kernel::sum(scaled.at(), out.size()) / static_cast<float>(out.size()), 1,
                          scaled.at());
    std::vector<cfloat> values(std::exchange(out.values, {}));
    kernel::interleave(scaled.at(), 1, values);
    impulse_blanker impulses;
    impulses.push(values, out.values);
    impulses.flush(out.values);
    return out;
}

cfloat baseband::at(double instant) const
{
    const double place = (instant - origin) / step;
    if (!(place >= 1 && place < size() - 2))
        return 0;
    const int whole = static_cast<int>(place);
    const auto t = static_cast<float>(place - whole);
    const cfloat* near = &values[whole];
    constexpr float sixth = 1.F / 6; // Lagrange's weights
    return t * (t - 1) * sixth * ((t + 1) * near[2] - (t - 2) * near[-1]) +
           (t + 1) * (t - 2) / 2 * ((t - 1) * near[0] - t * near[1]);
}

int fast_size(int count)
{
    constexpr int quarters = 4;
    const auto whole = static_cast<int>(std::bit_ceil<unsigned>(std::max(count, least_size)));
    const int smaller = whole - whole / quarters;
    return smaller >= count ? smaller : whole;
}

channelizer::channelizer(const baseband& samples, fft_cache& transforms)
    : d_form{ {}, samples.origin, samples.step, samples.frequency, samples.is_real },
      d_duration(samples.duration()), d_transforms(&transforms)
{
    fft& whole = transforms.get(fast_size(samples.size()));
    std::fill(std::ranges::copy(samples.values, whole.values().begin()).out, whole.values().end(),
              cfloat(0));
    whole.run();
    append(d_form.values, whole.values());
}

baseband channelizer::filtered(band wanted, double least_rate, bool positive_only) const
{
    const int size = d_form.size();
    const double bin = resolution(), centre = (wanted.centre - d_form.frequency) / bin;
    const double half = wanted.width / bin / 2, edge = std::max(2 * half * edge_share, 1.0);
    const int middle = static_cast<int>(std::lround(centre));
    const int reach = std::min(static_cast<int>(half + edge / 2) + 1, size / 2);
    range bins{ middle - reach, middle + reach };
    if (positive_only)
        bins = bins.within({ 1, size / 2 });

    fft& out = d_transforms->get(fast_size(std::max(static_cast<int>(least_rate / bin), 2 * reach)),
                                 false);
    out.clear();
    const float scale = 1 / static_cast<float>(size);
    for (int i = bins.begin, from = (i % size + size) % size; i < bins.end; ++i) {
        // This cubic is near enough to a quarter of a sine, which leaves the noise white.
        const auto rise =
            static_cast<float>(std::clamp((half - std::abs(i - centre)) / edge + 0.5, 0.0, 1.0));
        out[i < middle ? i - middle + out.size() : i - middle] =
            d_form.values[from] * (scale * rise * (2 + 1 - rise * rise) / 2);
        from = from + 1 == size ? 0 : from + 1;
    }
    out.run();

    baseband result{
        {}, d_form.origin, d_form.step * size / out.size(), d_form.frequency + middle * bin
    };
    append(result.values, out.values().first(std::min<std::size_t>(
                              std::ceil(d_duration / result.step), out.size())));
    return result;
}

baseband channelizer::select(band wanted, double least_rate) const
{
    return filtered(wanted, least_rate, is_real());
}

baseband channelizer::low_pass(double highest, double least_rate) const
{
    baseband out = filtered({ 0, 2 * highest }, least_rate, false);
    out.is_real = true;
    return out;
}

channelizer channelizer::without_lines() const
{
    // A line raises the mean size of so many bins little. Noise passes twice that mean in 4% of
    // them.
    constexpr int group = 32;
    channelizer out = *this;
    std::array<float, group> sizes;
    for (int from = 0; from + group <= d_form.size(); from += group) {
        cfloat* bins = &out.d_form.values[from];
        for (int i = 0; i < group; ++i)
            sizes[i] = std::sqrt(bins[i].real() * bins[i].real() + bins[i].imag() * bins[i].imag());
        const float most = 2 * kernel::sum(sizes) / group + std::numeric_limits<float>::min();
        for (int i = 0; i < group; ++i)
            bins[i] *= most / std::max(sizes[i], most);
    }
    return out;
}

} // namespace gr::berd::keying
