// SPDX-License-Identifier: GPL-3.0-or-later
#include "equalizer/blind_start.h"

#include "modem/kernels.h"

#include <Eigen/Cholesky>

namespace gr::berd::blind_start {
namespace {

/// The covariance of `span` consecutive samples from every receiver, at index k * span + i.
Eigen::MatrixXcf covariance(const equalizer& state, int span)
{
    const int receivers = state.receivers(), count = state.count();
    Eigen::MatrixXcf result(receivers * span, receivers * span);
    for (int a = 0; a < receivers; ++a)
        for (int b = 0; b < receivers; ++b)
            for (int lag = 0; lag < span; ++lag) {
                const cfloat mean =
                    kernel::dot(state.received(b), state.received(a) + lag, count - lag) /
                    static_cast<float>(count);
                for (int i = 0; i + lag < span; ++i) {
                    result(a * span + i + lag, b * span + i) = mean;
                    result(b * span + i, a * span + i + lag) = std::conj(mean);
                }
            }
    result.diagonal().array() += 1e-3F; // a dead receiver must not make it singular
    return result;
}

/// By repeated squaring: the matrix is tiny.
Eigen::VectorXcf principal_direction(Eigen::MatrixXcf matrix)
{
    for (int i = 0; i < 6; ++i)
        matrix = (matrix * matrix).normalized();
    Eigen::Index largest = 0;
    matrix.diagonal().real().maxCoeff(&largest);
    return matrix.col(largest).normalized();
}

/// Gives each receiver the noise that its taps leave unexplained.
void set_noise(equalizer& state, float least_share)
{
    auto& paths = state.estimate;
    for (int k = 0; k < state.receivers(); ++k) {
        const float power =
            kernel::energy(state.received(k), state.count()) / static_cast<float>(state.count());
        float rest = power;
        for (int l = 0; l < paths.length(); ++l)
            rest -= std::norm(paths.of(k)[l]);
        paths.noise_power[k] = std::max(rest, least_share * std::max(power, 0.1F));
    }
}

} // namespace

void dominant_path(equalizer& state, int taps, int lead)
{
    const int receivers = state.receivers();
    const auto spatial = covariance(state, 1);
    const auto direction = principal_direction(spatial);
    const float largest = direction.dot(spatial * direction).real();
    const float others =
        receivers > 1 ? (spatial.trace().real() - largest) / static_cast<float>(receivers - 1) : 0;
    const float strength = std::sqrt(
        std::clamp(largest - others, 0.2F * largest, (receivers > 1 ? 1 : 0.8F) * largest));

    state.estimate = { -lead, std::vector<cfloat>(receivers * taps),
                       std::vector<float>(receivers) };
    for (int k = 0; k < receivers; ++k)
        state.estimate.of(k)[lead] = strength * direction[k];
    set_noise(state, 0.1F);
    state.forget();
    for (int round = 0; round < (receivers > 1 ? 6 : 2); ++round) {
        state.smooth({ taps, state.count() - taps });
        state.learn();
    }
}

void least_gaussian(equalizer& state, int taps)
{
    const int receivers = state.receivers();
    // One receiver's inverse is longer than its channel. Several have a short one between them.
    const int wanted = receivers == 1 ? taps + 15 : taps + 5;
    const int span = std::min({ wanted, 192 / receivers, state.count() / 4 }) | 1;
    const int count = state.count() - span + 1;
    const auto size = static_cast<float>(count);
    const Eigen::LLT<Eigen::MatrixXcf> whitening(covariance(state, span));

    // `response` is the covariance times the filter, which for the MMSE filter is the channel.
    Eigen::VectorXcf response = Eigen::VectorXcf::Zero(receivers * span), next = response;
    const auto direction = principal_direction(covariance(state, 1));
    for (int k = 0; k < receivers; ++k)
        response[k * span + span / 2] = direction[k];

    samples output, cubed;
    cubed.resize(count);
    std::vector<cfloat> reversed(span);
    float kurtosis = 0;
    for (int round = 0; round < 30; ++round) {
        Eigen::VectorXcf filter = whitening.solve(response);
        const float scale = 1 / std::sqrt(std::max(filter.dot(response).real(), 1e-20F));
        response *= scale;
        output.zero(count);
        for (int k = 0; k < receivers; ++k) {
            for (int i = 0; i < span; ++i)
                reversed[span - 1 - i] = std::conj(filter[k * span + i]) * scale;
            kernel::add_filtered(state.received(k) + (span - 1), reversed, count, output.at());
        }
        // |y|^2 y less its Gaussian part. The last term is for real signals such as BPSK.
        kernel::multiply(output.at(), output.at(), count, cubed.at());
        const cfloat square = kernel::sum(cubed.at(), count) / size;
        const float power = kernel::energy(output.at(), count) / size;
        for (int t = 0; t < count; ++t)
            cubed.set(t, output[t] * (2 * power - std::norm(output[t])) +
                             square * std::conj(output[t]));
        const float before = kurtosis;
        kurtosis = kernel::dot(cubed.at(), output.at(), count).real() / size;
        if (round > 2 && std::abs(kurtosis - before) < 1e-3F * std::abs(kurtosis))
            break;
        for (int k = 0; k < receivers; ++k)
            for (int i = 0; i < span; ++i)
                next[k * span + i] = kernel::dot(cubed.at(), state.received(k) + i, count) / size;
        // Keeping some of the old response steadies the iteration where the kurtosis is small.
        response = next + 0.25F * response;
    }

    // The output's kurtosis is the symbols' own, near 1, times the square of their share in it.
    const float share = std::clamp(std::sqrt(std::abs(kurtosis) / 0.9F), 0.3F, 0.97F);
    response *= std::sqrt(share / std::max(whitening.solve(response).dot(response).real(), 1e-20F));
    state.estimate = { -span / 2,
                       { response.begin(), response.end() },
                       std::vector<float>(receivers, 1) };
    state.estimate = strongest_taps(state.estimate, taps);
    set_noise(state, 0.05F);
    state.forget();
}

} // namespace gr::berd::blind_start
