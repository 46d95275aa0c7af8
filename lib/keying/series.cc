// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/series.h"

#include "modem/kernels.h"

#include <utility>

namespace gr::berd::keying {

float unpredictable_share(std::span<const cfloat> values, const series& weights, int per_weight,
                          int order, float floor)
{
    const int count = static_cast<int>(values.size());
    samples weighted;
    weighted.zero(count + order);
    float total = tiny::level;
    for (int k = 0; k < count / per_weight; ++k) {
        const float root = std::sqrt(weights[k]);
        for (int i = k * per_weight; i < (k + 1) * per_weight; ++i)
            weighted.set(i, root * values[i]), total += weights[k];
    }
    using number = std::complex<double>;
    auto correlation = tabulate(order + 1, [&](int lag) {
        return number(kernel::dot(weighted.at(), weighted.at(lag), count) / total);
    });
    const double power = correlation[0].real() + floor + tiny::level;

    double error = power;
    std::vector<number> predictor;
    for (int m = 1; m <= order && error > floor; ++m) {
        number missed = correlation[m];
        for (int i = 1; i < m; ++i)
            missed -= predictor[i - 1] * correlation[m - i];
        const number reflection = missed / error;
        const auto before = predictor;
        for (int i = 1; i < m; ++i)
            predictor[i - 1] -= reflection * std::conj(before[m - i - 1]);
        predictor.push_back(reflection);
        error *= 1 - std::norm(reflection);
    }
    return static_cast<float>(std::max<double>(error, floor + tiny::level) / power);
}

/// Viterbi's algorithm on two states, of which only the difference is kept.
std::vector<range> likeliest_runs(const series& evidence, float price)
{
    const int count = static_cast<int>(evidence.size());
    series lead(count); // of being in a run
    float now = -price;
    for (int i = 0; i < count; ++i)
        lead[i] = now = std::clamp(now, -price, 0.F) + evidence[i];

    std::vector<range> runs;
    bool is_in = false;
    for (int i = count - 1; i >= 0; --i) {
        const bool was_in = std::exchange(is_in, lead[i] > (is_in ? -price : 0));
        if (is_in && !was_in)
            runs.push_back({ i, i + 1 });
        if (is_in)
            runs.back().begin = i;
    }
    std::ranges::reverse(runs);
    return runs;
}

} // namespace gr::berd::keying
