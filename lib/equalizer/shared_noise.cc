// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/shared_noise.h"

#include "equalizer/channel_fit.h"
#include "equalizer/tiny.h"
#include "modem/kernels.h"

namespace gr::berd {
namespace {

/// The common noise matters from this share of the receivers' own on. Below it the precision is
/// out by less than 2 dB, which the decoders bear, and an estimate that has not settled shows as
/// much by chance.
constexpr float least_common_share = 0.5F;

/// Each receiver's matched filter, weighted by its noise.
channel matched_filters(channel paths)
{
    for (int k = 0; k < paths.receivers(); ++k) {
        const auto taps = std::span(paths.of(k), paths.length());
        std::ranges::reverse(taps);
        for (cfloat& tap : taps)
            tap = std::conj(tap) / paths.noise_power[k];
    }
    return paths;
}

/// The covariance at two filters' outputs, for an input with these covariances at lags from 0 on.
float covariance_after(const std::vector<cfloat>& one, const std::vector<cfloat>& other,
                       std::span<const cfloat> input)
{
    const auto lags = std::ssize(input), length = std::ssize(one);
    float sum = 0;
    for (std::ptrdiff_t m = 0; m < length; ++m) {
        if (one[m] == cfloat(0))
            continue;
        cfloat row = 0;
        for (auto n = std::max<std::ptrdiff_t>(m - lags + 1, 0); n < std::min(m + lags, length);
             ++n)
            row += (m >= n ? input[m - n] : std::conj(input[n - m])) * other[n];
        sum += (std::conj(one[m]) * row).real();
    }
    return sum;
}

/// A receiver's taps, followed by its matched filter.
std::vector<cfloat> response(const channel& paths, const channel& matched, int receiver)
{
    const int length = paths.length();
    std::vector<cfloat> taps(2 * length - 1);
    for (int l = 0; l < length; ++l)
        if (const cfloat tap = paths.of(receiver)[l]; tap != cfloat(0))
            for (int m = 0; m < length; ++m)
                taps[l + m] += tap * matched.of(receiver)[m];
    return taps;
}

} // namespace

shared_noise::shared_noise(std::span<const samples_in> received, int count, samples_in symbols,
                           std::span<const cfloat> covariance, const channel& paths)
{
    const int receivers = paths.receivers(), lead = paths.length() - 1, outputs = count - lead;
    if (receivers < 2 || outputs <= 0)
        return;

    const channel matched = matched_filters(paths);
    std::vector<samples> noises(receivers);
    std::vector<std::vector<cfloat>> responses;
    std::vector<cfloat> all_responses(2 * lead + 1);
    samples residual, all_noises;
    residual.resize(count), all_noises.zero(outputs);
    for (int k = 0; k < receivers; ++k) {
        kernel::spin(received[k], count, -1, 0, residual.at());
        add_paths(symbols + lead, paths, k, count, residual.at());
        noises[k].zero(outputs);
        add_paths(residual.at(lead), matched, k, outputs, noises[k].at());
        kernel::add_filtered(noises[k].at(), std::array{ cfloat(1) }, outputs, all_noises.at());
        std::ranges::transform(responses.emplace_back(response(paths, matched, k)), all_responses,
                               all_responses.begin(), std::plus());
    }

    // The symbols' own errors reach every receiver too, so the posterior's covariance is added.
    d_receivers.resize(receivers);
    const float to_count = static_cast<float>(count) / static_cast<float>(outputs);
    for (int k = 0; k < receivers; ++k) {
        auto& [own, common, charge] = d_receivers[k];
        own = to_count * kernel::energy(noises[k].at(), outputs) +
              covariance_after(responses[k], responses[k], covariance);
        common = to_count * kernel::dot(noises[k].at(), all_noises.at(), outputs).real() +
                 covariance_after(responses[k], all_responses, covariance) - own;
        const float snr = responses[k][lead].real();
        charge = std::min(common, static_cast<float>(receivers - 1) * own) * paths.noise_power[k] /
                 (snr + tiny::power);
    }
}

shared_noise& shared_noise::operator+=(const shared_noise& other)
{
    d_receivers.resize(std::max(d_receivers.size(), other.d_receivers.size()));
    for (std::size_t k = 0; k < other.d_receivers.size(); ++k) {
        const auto& [own, common, charge] = other.d_receivers[k];
        d_receivers[k].own += own, d_receivers[k].common += common, d_receivers[k].charge += charge;
    }
    return *this;
}

float shared_noise::charge(int receiver) const
{
    float own = 0, common = 0;
    for (const energies& one : d_receivers)
        own += one.own, common += one.common;
    return common > least_common_share * own ? std::max(d_receivers[receiver].charge, 0.F) : 0;
}

} // namespace gr::berd
