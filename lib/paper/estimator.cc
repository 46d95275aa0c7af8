// SPDX-License-Identifier: GPL-3.0-or-later
// The channel and the noise power: EM from known symbols, and the blind start.
#include "modem/frame_layout.h"
#include "paper/steps.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::berd::paper {
namespace {

std::span<const cfloat> taps_of(const channel& estimate, int receiver)
{
    return { estimate.of(receiver), static_cast<std::size_t>(estimate.length()) };
}

std::vector<cdouble> gram_matrix(std::span<const cfloat> symbols, int taps)
{
    const int length = static_cast<int>(symbols.size());
    std::vector<cdouble> gram(taps * taps);
    for (int lag = 0; lag < taps; ++lag) {
        // Along a diagonal, each entry has one product fewer than the one before.
        cdouble sum = 0;
        for (int j = lag; j < length; ++j) {
            sum += std::conj(symbols[j]) * symbols[j - lag];
            if (const int row = length - 1 - j; row + lag < taps) {
                gram[row * taps + row + lag] = sum;
                gram[(row + lag) * taps + row] = std::conj(sum);
            }
        }
    }
    return gram;
}

/// sum conj(s[j - path]) (r[j] - what all paths explain of it)
cdouble residual_correlation(const correlations& sums, std::span<const cfloat> taps,
                             std::size_t path)
{
    cdouble left = sums.cross[path];
    for (std::size_t other = 0; other < taps.size(); ++other)
        left -= sums.gram[path * taps.size() + other] * cdouble(taps[other]);
    return left;
}

/// The E-step gives each path its own signal and a share of the residual, and the M-step correlates
/// that with the symbols. Both are linear, so the complete data never has to be formed.
channel em_step(const correlations& sums, channel estimate, std::span<const float> weights)
{
    const auto before = estimate.taps;
    for (std::size_t path = 0; path < before.size(); ++path) {
        const double share = weights.empty() ? 1.0 / before.size() : weights[path];
        if (const double energy = sums.gram[path * before.size() + path].real(); energy > 0)
            estimate.taps[path] += share * residual_correlation(sums, before, path) / energy;
    }
    estimate.noise_power[0] = residual_power(sums, estimate.taps);
    return estimate;
}

double gaussian_log_likelihood(double residual, double noise_power, int length)
{
    return -length * (residual / noise_power + std::log(noise_power));
}

/// Whether the symbols' fourth power has a mean that the moments can find. 8PSK's has none.
bool has_fourth_moment(const mcs& scheme)
{
    const auto fourth = [](cfloat value) { return value * value * value * value; };
    const auto& points = scheme.modulation()->points();
    cfloat of_points = 0, of_turns = 0;
    for (const cfloat point : points)
        of_points += fourth(point) / static_cast<float>(points.size());
    for (int position = 0; position < scheme.frame_length(); ++position)
        of_turns += fourth(scheme.layout().rotation(position));
    return std::abs(of_points * of_turns) > 0.3F * scheme.frame_length();
}

double received_power(const block& received, int receiver)
{
    double energy = 0;
    for (int j = 0; j < received.length(); ++j)
        energy += std::norm(received.at(j, receiver));
    return energy / received.length();
}

} // namespace

std::vector<correlations> correlate(const block& received, std::span<const cfloat> symbols,
                                    int taps)
{
    const int length = received.length();
    std::vector<correlations> all(
        received.receivers, { length, 0, std::vector<cdouble>(taps), gram_matrix(symbols, taps) });
    for (int k = 0; k < received.receivers; ++k) {
        all[k].energy = received_power(received, k) * length;
        for (int path = 0; path < taps; ++path) {
            cdouble sum = 0;
            for (int j = path; j < length; ++j)
                sum += std::conj(symbols[j - path]) * received.at(j, k);
            all[k].cross[path] = sum;
        }
    }
    return all;
}

double residual_power(const correlations& sums, std::span<const cfloat> taps)
{
    double left = sums.energy;
    for (std::size_t path = 0; path < taps.size(); ++path)
        left -= std::real(std::conj(cdouble(taps[path])) *
                          (sums.cross[path] + residual_correlation(sums, taps, path)));
    return std::max(left / sums.length, least_noise);
}

double log_likelihood(const block& received, std::span<const cfloat> symbols,
                      const channel& estimate)
{
    const auto sums = correlate(received, symbols, estimate.length());
    double total = 0;
    for (int k = 0; k < received.receivers; ++k)
        total += gaussian_log_likelihood(residual_power(sums[k], taps_of(estimate, k)),
                                         std::max<double>(estimate.noise_power[k], least_noise),
                                         received.length());
    return total;
}

double parameter_change(const channel& before, const channel& after)
{
    double change = 0;
    for (std::size_t i = 0; i < before.taps.size(); ++i)
        change += std::pow(std::abs(after.taps[i]) - std::abs(before.taps[i]), 2) +
                  std::pow(std::arg(after.taps[i] * std::conj(before.taps[i])), 2);
    for (int k = 0; k < before.receivers(); ++k)
        change += std::pow(after.noise_power[k] - before.noise_power[k], 2);
    return change;
}

channel estimate_channel(const block& received, std::span<const cfloat> symbols, channel estimate,
                         const settings& with)
{
    const auto sums = correlate(received, symbols, estimate.length());
    for (int k = 0; k < received.receivers; ++k) {
        const auto taps = taps_of(estimate, k);
        channel own{ 0, { taps.begin(), taps.end() }, { estimate.noise_power[k] } };
        for (int round = 0; round < with.em_rounds; ++round) {
            const channel before = std::exchange(own, em_step(sums[k], own, with.weights));
            if (parameter_change(before, own) < with.tolerance)
                break;
        }
        std::copy(own.taps.begin(), own.taps.end(), estimate.of(k));
        estimate.noise_power[k] = own.noise_power[0];
    }
    return estimate;
}

std::vector<cfloat> moment_taps(const block& received, int receiver, int taps)
{
    std::vector<cdouble> moments(taps);
    for (int j = 0; j < received.length(); ++j) {
        const cdouble sample = received.at(j, receiver), cube = sample * sample * sample;
        for (int lag = 0; lag < std::min(taps, received.length() - j); ++lag)
            moments[lag] += cube * cdouble(received.at(j + lag, receiver));
    }
    std::vector<cfloat> relative(taps);
    relative[0] = 1;
    for (int lag = 1; lag < taps && std::norm(moments[0]) > 0; ++lag)
        relative[lag] = moments[lag] / moments[0];
    return relative;
}

std::vector<float> search_noise_power(const block& received, std::span<const cfloat> symbols,
                                      const channel& estimate, double step)
{
    std::vector<float> found;
    const auto sums = correlate(received, symbols, estimate.length());
    for (int k = 0; k < received.receivers; ++k) {
        const double residual = residual_power(sums[k], taps_of(estimate, k));
        const auto fit = [&](double noise) { return gaussian_log_likelihood(residual, noise, 1); };
        double best = step;
        for (int point = 2; point * step < sums[k].energy / sums[k].length; ++point)
            if (fit(point * step) > fit(best))
                best = point * step;
        found.push_back(static_cast<float>(best));
    }
    return found;
}

channel moment_start(const block& received, const mcs& scheme, std::span<const cfloat> gains,
                     int taps, double noise_step)
{
    channel start;
    const int measured = has_fourth_moment(scheme) ? taps : 1;
    for (int k = 0; k < received.receivers; ++k) {
        for (const cfloat relative : moment_taps(received, k, measured))
            start.taps.push_back(gains[k] * relative);
        start.taps.resize((k + 1) * taps);
        start.noise_power.push_back(received_power(received, k) / 2);
    }
    // The likelihood needs symbols, and those need a noise power: the middle of the grid serves.
    const auto symbols = bayes_equalize(received, start, scheme).means;
    start.noise_power = search_noise_power(received, symbols, start, noise_step);
    return start;
}

} // namespace gr::berd::paper
