// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/spectrogram.h"

#include "modem/fft.h"

#include <cmath>
#include <numbers>
#include <stdexcept>

namespace gr::berd {

std::vector<double> spectrogram(std::span<const cfloat> samples, int bins, int frames)
{
    if (bins < 2 || bins % 2 != 0 || frames < 1)
        throw std::invalid_argument("a spectrogram needs an even number of bins, and a frame");

    // Alternate signs put 0 Hz in the middle. The loops are over plain floats, to be vectorised.
    constexpr double hann_power = 3.0 / 8;
    const std::size_t size = bins, rows = samples.size() / size / frames;
    std::vector<float> taper(2 * size);
    for (std::size_t i = 0; i < size; ++i)
        taper[2 * i] = taper[2 * i + 1] = static_cast<float>(
            (i % 2 == 0 ? 1 : -1) * (1 - std::cos(2 * std::numbers::pi / bins * double(i))) / 2 /
            std::sqrt(hann_power * bins * frames));

    std::vector<double> powers(rows * size);
    fft_between transform(bins, true);
    auto* const tapered = reinterpret_cast<float*>(transform.input().data());
    for (std::size_t frame = 0; frame < rows * frames; ++frame) {
        const auto* const parts = reinterpret_cast<const float*>(&samples[frame * size]);
        for (std::size_t i = 0; i < 2 * size; ++i)
            tapered[i] = parts[i] * taper[i];
        const cfloat* const values = transform.run(transform.input()).data();
        double* const row = &powers[frame / frames * size];
        for (std::size_t i = 0; i < size; ++i)
            row[i] += std::norm(std::complex<double>(values[i]));
    }
    return powers;
}

std::vector<double> running_means(std::span<const double> rows, int length, int half)
{
    if (half < 0 || half >= length || rows.size() % length != 0)
        throw std::invalid_argument("running means need whole rows, longer than their reach");

    std::vector<double> means(rows.size()), sums(length + 2 * half + 1);
    const double share = 1.0 / (2 * half + 1);
    for (std::size_t start = 0; start < rows.size(); start += length) {
        const int last = length - 1;
        double sum = 0;
        for (int i = -half; i <= last + half; ++i)
            sums[i + half + 1] = sum += rows[start + last - std::abs(last - std::abs(i))];
        for (int i = 0; i < length; ++i)
            means[start + i] = (sums[i + 2 * half + 1] - sums[i]) * share;
    }
    return means;
}

} // namespace gr::berd
