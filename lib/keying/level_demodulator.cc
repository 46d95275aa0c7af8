// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/level_demodulator.h"

#include "keying/biphase.h"

#include <Eigen/Dense>

namespace gr::berd::keying {
namespace {

/// In symbol rates: the band that the equaliser gets, and the rate at which that is interpolated.
constexpr double highest_frequency = 0.85, interpolated_rate = 3;

/// The equaliser's taps on each side of its middle, half a symbol apart.
constexpr int reach = 6, taps = 2 * reach + 1;
using filter = Eigen::Matrix<float, taps, 1>;

constexpr int rounds = 5;

/// In symbols. The first suits a high-pass at 2% of the symbol rate.
constexpr std::array baseline_memories{ 4.F, 16.F, 64.F, 256.F };

/// Symbols over which the noise is measured at each place. It counts only where it is so many
/// times the usual, which chance seldom makes it.
constexpr float noise_memory = 12, noise_ratio = 1.5F;

/// Of the levels' power. No more evidence is given for an eye that is cleaner than 23 dB.
constexpr float least_noise = 0.005F;

/// In nats: the most that one symbol counts against the signal, since FM noise has clicks.
constexpr float worst_symbol = -3;

/// And what one counts where the signal does not change, which shows little either way.
constexpr float in_stillness = -0.05F;

/// In nats a symbol. An FM receiver's hiss is spread evenly, which gives the first; and where it is
/// clipped it has two levels itself, but no line at the rate, which costs the second.
constexpr float hiss_evidence = 0.1F, without_line = 0.5F;

/// Of a place where the signal does not show.
constexpr float least_weight = 0.002F;

/// Two samples a symbol, with `reach` zeros on each side, without their slow mean and at unit
/// power. Hiss beside a burst must not move either, so what is louder than the signal counts
/// little.
series levelled_halves(const channelizer& signal, const symbol_timing& timing)
{
    // In samples: for the power at one place, for the mean, and for the gain.
    constexpr float local = 16, slow = 128, slower = 256;

    const baseband low =
        signal.low_pass(highest_frequency * timing.rate, interpolated_rate * timing.rate);
    const series values = tabulate(2 * timing.size(), [&](int i) {
        return low.at(timing.instants[i / 2] + i % 2 / timing.rate / 2).real();
    });
    const series support =
        tabulate(values.size(), [&](int i) { return timing.support[i / 2] + least_weight; });
    series weights = support, mean, powers;
    for (int pass = 0; pass < 2; ++pass) {
        mean = smoothed(values, weights, slow);
        powers =
            smoothed(tabulate(values.size(),
                              [&](int i) { return power_of(values[i] - mean[i]) + tiny::level; }),
                     {}, local);
        const float usual = std::exp(mean_of(support, [&](int i) { return std::log(powers[i]); }));
        weights = tabulate(values.size(), [&](int i) {
            return support[i] * power_of(usual / std::max(powers[i], usual));
        });
    }
    powers = smoothed(powers, weights, slower);
    series out(values.size() + 2 * reach);
    for (std::size_t i = 0; i < values.size(); ++i)
        out[reach + i] = (values[i] - mean[i]) / std::sqrt(powers[i]);
    return out;
}

/// What one value says of its level.
struct posterior {
    float mean, square; ///< of the level
    float likelihood;   ///< the logarithm of the density, but for the Gaussian's own factor
};

/// For evenly spaced levels of unit power.
posterior weigh(float value, int levels, float noise)
{
    constexpr float spread = 3; // of the levels 1, 3, ...: their power is (levels^2 - 1) over it
    constexpr float negligible = -16;
    const float half_step = std::sqrt(spread / static_cast<float>(levels * levels - 1));
    const float top = static_cast<float>(levels - 1) * half_step;
    const float nearest =
        std::clamp((2 * std::floor(value / half_step / 2) + 1) * half_step, -top, top);
    // Only the nearest two matter.
    const float other =
        nearest +
        ((value > nearest && nearest < top - half_step) || nearest < half_step - top ? 2 : -2) *
            half_step;
    const float own = -power_of(value - nearest) / 2 / noise;
    const float lead = -power_of(value - other) / 2 / noise - own;
    const float odds = lead > negligible ? std::exp(lead) : 0, share = odds / (1 + odds);
    return { std::lerp(nearest, other, share), std::lerp(nearest * nearest, other * other, share),
             own + std::log((1 + odds) / static_cast<float>(levels)) };
}

class level_fit
{
public:
    /// Each symbol is read around one of the `centres`, which count the `halves`.
    level_fit(series halves, std::vector<int> centres, series weights, int levels,
              const filter& first)
        : d_halves(std::move(halves)), d_centres(std::move(centres)), d_weights(std::move(weights)),
          d_baseline(d_centres.size()), d_local_noise(d_centres.size()), d_levels(levels),
          d_filter(first)
    {
        equalize();
        // Of the power: the noise that is assumed at first, which must be less than the levels'.
        constexpr float first_noise = 0.5F;
        d_noise = first_noise / static_cast<float>(levels * levels) * 2;
        rescale(std::sqrt(mean_of(d_weights, [&](int k) { return power_of(values[k]); }) /
                          (1 + d_noise)));

        // Silence would pass for a run of one level, under a baseline that has moved to the other.
        constexpr float least_change = 0.1F; // data give 2, and a run of 20 equal bits this
        const series changes = tabulate(
            size(), [&](int k) { return k > 0 ? power_of(values[k] - values[k - 1]) : 0; });
        const series before = smoothed(changes, {}, noise_memory / 2, sides::past);
        const series after =
            smoothed(series(changes.rbegin(), changes.rend()), {}, noise_memory / 2, sides::past);
        d_is_still = tabulate(size(), [&](int k) {
            return std::min(before[k], after[size() - 1 - k]) < least_change;
        });
        for (int k = 0; k < size(); ++k)
            d_weights[k] *= d_is_still[k] ? least_weight : 1;
    }

    /// Each symbol counts as present only for more evidence than its rent.
    void improve(const series& rents, bool is_last)
    {
        learn_levels();
        learn_baseline();
        learn_levels();
        find_signal(rents);
        if (!is_last)
            learn_filter();
    }

    /// Es/N0. The noise on one axis is half of N0.
    float snr() const { return 1 / d_noise / 2; }

    /// The values, turned down where the noise is far above the usual, as their LLRs would be.
    series symbols() const
    {
        constexpr float far_above = 4, harmless = 0.5F;
        return tabulate(size(), [&](int k) {
            return values[k] * std::min(std::max(far_above * d_noise, harmless) / noise_at(k), 1.F);
        });
    }

    series values, evidence;
    std::vector<range> present;

private:
    int size() const { return static_cast<int>(d_centres.size()); }
    auto around(int k) const { return Eigen::Map<const filter>(&d_halves[d_centres[k]]); }
    float noise_at(int k) const { return std::max(d_noise, d_local_noise[k] / noise_ratio); }

    void equalize()
    {
        values = tabulate(size(), [&](int k) { return d_filter.dot(around(k)) - d_baseline[k]; });
    }

    void rescale(float gain)
    {
        const float factor = 1 / std::max(gain, tiny::level);
        d_filter *= factor;
        for (int k = 0; k < size(); ++k)
            values[k] *= factor, d_baseline[k] *= factor;
    }

    /// A step of EM for the levels' size and the noise.
    void learn_levels()
    {
        d_beliefs =
            tabulate(size(), [&](int k) { return weigh(values[k], d_levels, noise_at(k)); });
        rescale(mean_of(d_weights, [&](int k) { return values[k] * d_beliefs[k].mean; }) /
                mean_of(d_weights, [&](int k) { return d_beliefs[k].square; }));
        const series errors = tabulate(size(), [&](int k) {
            return values[k] * (values[k] - 2 * d_beliefs[k].mean) + d_beliefs[k].square;
        });
        d_noise = std::max(mean_of(d_weights, [&](int k) { return errors[k]; }), tiny::symbol);
        d_local_noise = smoothed(errors, {}, noise_memory);
    }

    void learn_baseline()
    {
        const series rest =
            tabulate(size(), [&](int k) { return values[k] + d_baseline[k] - d_beliefs[k].mean; });
        d_baseline = smoothed(rest, d_weights, best_memory(rest, d_weights, baseline_memories),
                              sides::others);
        for (int k = 0; k < size(); ++k)
            values[k] = rest[k] + d_beliefs[k].mean - d_baseline[k];
    }

    void find_signal(const series& rents)
    {
        const series powers = smoothed(tabulate(size(), [&](int k) { return power_of(values[k]); }),
                                       {}, 2 * noise_memory, sides::others);
        const float most =
            std::log1p(1 / d_noise) / 2 + 1; // more is an onset, which surprises both
        evidence = tabulate(size(), [&](int k) {
            if (d_is_still[k])
                return in_stillness;
            const float noise = std::max(noise_at(k), least_noise);
            const float power = powers[k] + least_noise;
            return std::clamp(weigh(values[k], d_levels, noise).likelihood +
                                  (std::log(power / noise) + power_of(values[k]) / power) / 2,
                              worst_symbol, most);
        });
        present = likeliest_runs(tabulate(size(), [&](int k) { return evidence[k] - rents[k]; }),
                                 run_price);
        if (!present.empty())
            std::ranges::fill(d_weights, least_weight);
        for (const range run : present)
            std::fill(d_weights.begin() + run.begin, d_weights.begin() + run.end, 1);
        for (int k = 0; k < size(); ++k)
            d_weights[k] *= d_is_still[k] ? least_weight : power_of(d_noise / noise_at(k));
    }

    /// By least squares, with a little white noise so that a stop band is not raised.
    void learn_filter()
    {
        constexpr float white = 1e-3F;
        Eigen::Matrix<float, taps, Eigen::Dynamic> inputs(taps, size());
        Eigen::VectorXf wanted(size());
        for (int k = 0; k < size(); ++k) {
            const float root = std::sqrt(d_weights[k]);
            inputs.col(k) = root * around(k);
            wanted[k] = root * (d_baseline[k] + (1 + d_noise) * d_beliefs[k].mean);
        }
        Eigen::Matrix<float, taps, taps> moments = inputs * inputs.transpose();
        moments.diagonal().array() += white * moments.trace() / taps + tiny::level;
        d_filter = moments.llt().solve(inputs * wanted);
        equalize();
    }

    series d_halves;
    std::vector<int> d_centres;
    series d_weights, d_baseline, d_local_noise;
    std::vector<posterior> d_beliefs;
    std::vector<bool> d_is_still;
    int d_levels;
    filter d_filter;
    float d_noise;
};

} // namespace

reception demodulate_levels(const channelizer& signal, scheme how, const symbol_timing& timing)
{
    // The first filter's taps beside its middle one: between none and a square pulse's own.
    constexpr float beside = 0.25F;
    // Symbols over which the noise of the hypothesis of noise alone is predicted.
    constexpr int order = 4;

    series halves = levelled_halves(signal, timing);
    filter first = filter::Zero();
    first.segment<1 + 2>(reach - 1) << beside, 1, beside;
    const series chips = tabulate(
        timing.size(), [&](int k) { return first.dot(Eigen::Map<const filter>(&halves[2 * k])); });
    if (!how.biphase)
        how.biphase = how.levels == 2 && is_biphase(chips, timing.support);
    const auto starts =
        *how.biphase ? first_chips(chips) : tabulate(timing.size(), [](int k) { return k; });
    if (*how.biphase)
        first.tail<taps - 2>() -= filter(first).head<taps - 2>();

    level_fit fit(
        std::move(halves), tabulate(starts.size(), [&](int k) { return 2 * starts[k]; }),
        tabulate(starts.size(), [&](int k) { return timing.support[starts[k]] + least_weight; }),
        how.levels, first);
    const bool has_hiss =
        how.detectors.empty() || how.detectors.back().of == detector::kind::frequency;
    const series rents = tabulate(starts.size(), [&](int k) {
        return has_hiss ? std::max(how.least_evidence, hiss_evidence) +
                              without_line * (1 - timing.support[starts[k]])
                        : how.least_evidence;
    });
    for (int round = 1; round <= rounds; ++round)
        fit.improve(rents, round == rounds);

    const double to_middle = *how.biphase ? 1 / timing.rate / 2 : 0;
    reception out{ std::move(how),
                   tabulate(starts.size(),
                            [&](int k) { return timing.instants[starts[k]] + to_middle; }),
                   fit.symbols(), std::move(fit.present) };
    const series presence = out.presence();
    const std::vector<cfloat> values(out.symbols.begin(), out.symbols.end());
    out.evidence = mean_of(presence, [&](int k) { return fit.evidence[k]; }) +
                   std::log(unpredictable_share(values, presence, 1, order, least_noise)) / 2;
    out.snr = fit.snr();
    return out;
}

} // namespace gr::berd::keying
