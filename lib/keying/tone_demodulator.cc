// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/tone_demodulator.h"

#include "keying/biphase.h"
#include "keying/tone_guess.h"
#include "keying/tone_trellis.h"

#include <numeric>

namespace gr::berd::keying {
namespace {

using tone_trellis::branches;

/// Of EM: those with ideal waveforms for tones that were only guessed, and those that follow.
constexpr int first_rounds = 2, later_rounds = 2, rounds_for_echoes = 2;

constexpr std::array filters{ 0.F, 1.F, 0.7F, 0.5F, 0.4F, 0.3F, 0.25F }; // BT

/// In symbols. The first is as good as none, as for a transmitter whose phase jumps.
constexpr std::array phase_memories{ 0.3F, 1.F, 3.F, 8.F, 24.F };

constexpr float learning_memory = 8;

/// Less is not used on the air, and fits anything with a steady envelope.
constexpr double least_index = 0.22;

/// Of the signal's power: what ideal FSK must explain. An echo of 0.8 leaves it 0.6. Beyond that
/// the learnt waveforms would fit other modulations as well.
constexpr float least_ideal_share = 0.55F;

/// Under this share, the waveforms get more rounds.
constexpr float distorted = 0.9F;

/// Symbols over which the level is held steady, and over which the noise is measured.
constexpr float level_memory = 24, noise_memory = 6;

/// No more evidence is given for a signal above this Es/N0, which is 20 dB.
constexpr float most_snr = 100;

constexpr float least_weight = 0.01F;

/// So many samples a symbol around a frequency, at unit power.
std::vector<cfloat> levelled_samples(const channelizer& signal, const symbol_timing& timing,
                                     double centre, int oversampling)
{
    constexpr double interpolated = 1.5;
    const double rate = oversampling * timing.rate;
    const baseband in = signal.select({ centre, rate }, interpolated * rate);
    const cfloat turn = turned((in.frequency - centre) / rate);
    std::vector<cfloat> out(static_cast<std::size_t>(timing.size()) * oversampling);
    series powers(timing.size(), tiny::level);
    for (int k = 0; k < timing.size(); ++k) {
        const double first = timing.instants[k] - (oversampling - 1) / rate / 2;
        cfloat mixer = turned((in.frequency - centre) * (first - in.origin));
        for (int q = 0; q < oversampling; ++q, mixer *= turn)
            powers[k] += power_of(out[k * oversampling + q] = mixer * in.at(first + q / rate));
    }
    powers = smoothed(powers, {}, level_memory);
    for (int k = 0; k < timing.size(); ++k)
        for (cfloat& value : std::span(out).subspan(k * oversampling, oversampling))
            value *= std::sqrt(static_cast<float>(oversampling) / powers[k]);
    return out;
}

class tone_fit
{
public:
    tone_fit(const channelizer& signal, const symbol_timing& timing, tone_pair tones)
        : d_timing(timing), d_tones(std::move(tones)), d_per_symbol(d_tones.oversampling),
          d_samples(levelled_samples(signal, timing, d_tones.centre, d_per_symbol)),
          d_support(
              tabulate(timing.size(), [&](int k) { return timing.support[k] + least_weight; })),
          d_weights(d_support)
    {
        d_energies = tabulate(size(), [&](int k) {
            float sum = 0;
            for (const cfloat value : symbol(k))
                sum += power_of(value);
            return sum;
        });
    }

    void guess(const series& frequencies)
    {
        const auto [low, high] = guess_tones(d_samples, frequencies, d_weights);
        d_tones.shift = (high - low) * d_timing.rate;
        move_centre((low + high) / 2);
    }

    /// The waveforms may be further from the ideal while they are being learnt.
    bool is_possible(bool is_learnt) const
    {
        return index() > least_index && index() < d_per_symbol &&
               d_ideal_share > least_ideal_share / (is_learnt ? 1 : 2);
    }

    bool is_distorted() const { return d_ideal_share < distorted; }

    void improve(bool with_waveforms)
    {
        decide(true);
        if (with_waveforms)
            learn_waveforms();
        learn_tones();
    }

    /// Decides the symbols, and follows the phase and the noise along them.
    void decide(bool is_learning)
    {
        d_waveforms = tone_trellis::ideal_waveforms(index(), d_tones.bt, d_per_symbol);
        for (std::size_t i = 0; i < d_waveforms.size(); ++i)
            d_waveforms[i] =
                d_tones.size *
                (d_waveforms[i] + (d_tones.distortion.empty() ? 0 : d_tones.distortion[i]));
        d_soft = tone_trellis::detect(d_samples, d_waveforms, index(), d_tones.memory);

        d_branches.resize(size()), d_sums.resize(size()), d_turns.resize(size()),
            d_matches.resize(size()), d_unmatched.resize(size());
        const cfloat step = turned(-index() / 2);
        cfloat turn = 1;
        for (int k = 0, branch = d_soft[0] > 0, sum = 0; k < size(); ++k) {
            d_branches[k] = branch =
                (2 * branch + (k + 1 < size() && d_soft[k + 1] > 0)) % branches;
            cfloat match = 0;
            float energy = d_energies[k];
            for (int q = 0; q < d_per_symbol; ++q) {
                const cfloat wanted = d_waveforms[branch * d_per_symbol + q];
                match += symbol(k)[q] * std::conj(wanted), energy += power_of(wanted);
            }
            d_turns[k] = turn, d_matches[k] = match * turn, d_unmatched[k] = energy;
            const int level = d_soft[k] > 0 ? 1 : -1;
            d_sums[k] = static_cast<float>(sum) + static_cast<float>(level) / 2;
            sum += level, turn *= level > 0 ? step : std::conj(step);
        }

        // Echoes that are not yet learnt make the phase seem to move, and a short memory would keep
        // them from being learnt. So do decisions that were made with one.
        float memory = best_phase_memory();
        if (is_learning && memory < learning_memory && holds_phase(learning_memory))
            memory = learning_memory;
        d_tones.memory = 2 * memory;
        d_phases = smoothed(d_matches, d_weights, memory, memory < 1 ? sides::all : sides::others);
        std::ranges::transform(d_phases, d_phases.begin(), unit);
        const series errors = errors_by(d_phases), local = smoothed(errors, {}, noise_memory);
        for (const series* trust : { &d_support, &d_weights }) {
            d_noise = std::max(mean_of(*trust, [&](int k) { return errors[k]; }), tiny::symbol);
            d_weights = tabulate(size(), [&](int k) {
                return d_support[k] * power_of(power_of(d_noise / std::max(local[k], d_noise)));
            });
        }
    }

    reception result(scheme how) const
    {
        how.tones = d_tones;
        how.tones->occupied.centre = d_tones.centre;
        reception out{ std::move(how), d_timing.instants, d_soft };
        const series evidence = weigh_symbols();
        out.present = likeliest_runs(
            tabulate(size(), [&](int k) { return evidence[k] - out.learnt.least_evidence; }),
            run_price);
        const series presence = out.presence();
        out.evidence = mean_of(presence, [&](int k) { return evidence[k]; });
        out.snr = static_cast<float>(d_per_symbol) * std::max(1 / d_noise - 1, tiny::level);
        out.may_be_linear =
            resembles_linear(in_phase(), d_per_symbol, presence, index(), 1 - d_noise);
        const float usual = mean_of(out.present.empty() ? d_weights : presence,
                                    [&](int k) { return std::abs(d_soft[k]); });
        for (float& value : out.symbols)
            value /= usual + tiny::level;
        return out;
    }

private:
    int size() const { return d_timing.size(); }
    double index() const { return d_tones.shift / d_timing.rate; }
    std::span<const cfloat> symbol(int k) const
    {
        return std::span(d_samples).subspan(k * d_per_symbol, d_per_symbol);
    }

    /// The one with which the others predict each symbol's phase best.
    float best_phase_memory() const
    {
        const series fits = tabulate(phase_memories.size(), [&](int i) {
            const auto guesses = smoothed(d_matches, d_weights, phase_memories[i], sides::others);
            return mean_of(d_weights, [&](int k) {
                return (d_matches[k] * std::conj(unit(guesses[k]))).real();
            });
        });
        return phase_memories[std::ranges::max_element(fits) - fits.begin()];
    }

    bool holds_phase(float memory) const
    {
        constexpr float least_coherence = 0.6F; // a phase that jumps at random leaves 0.2
        const auto means = smoothed(d_matches, d_weights, memory);
        return mean_of(d_weights, [&](int k) {
                   return size_of(means[k]) - least_coherence * size_of(d_matches[k]);
               }) > 0;
    }

    /// For each symbol, the power of what the decisions leave of its samples under some phases.
    series errors_by(const std::vector<cfloat>& phases) const
    {
        return tabulate(size(), [&](int k) {
            return (d_unmatched[k] - 2 * (d_matches[k] * std::conj(phases[k])).real()) /
                   static_cast<float>(d_per_symbol);
        });
    }

    /// The samples, each symbol's times a factor.
    std::vector<cfloat> turned_by(auto factor_of) const
    {
        std::vector<cfloat> out = d_samples;
        for (int k = 0; k < size(); ++k) {
            const cfloat factor = factor_of(k);
            for (cfloat& value : std::span(out).subspan(k * d_per_symbol, d_per_symbol))
                value *= factor;
        }
        return out;
    }

    /// Without the carrier's phase, and as if the index were one half.
    std::vector<cfloat> in_phase() const
    {
        return turned_by([&](int k) {
            return std::conj(d_phases[k]) * turned((0.5 - index()) / 2 * d_sums[k]);
        });
    }

    /// By so many cycles a symbol.
    void move_centre(double cycles)
    {
        d_tones.centre += cycles * d_timing.rate;
        const cfloat turn = turned(-cycles / d_per_symbol);
        for (int k = 0; k < size(); ++k) {
            cfloat mixer = turned(
                -cycles * ((d_timing.instants[k] - d_timing.instants[0]) * d_timing.rate - 0.5));
            for (cfloat& value : std::span(d_samples).subspan(k * d_per_symbol, d_per_symbol))
                value *= mixer, mixer *= turn;
        }
    }

    /// An error in the centre turns the phase with time, and one in the shift with the sum of the
    /// levels. This is a Gauss-Newton step for both, on each phase against those just before it.
    void learn_tones()
    {
        constexpr float longest_memory = 8; // more would wrap the phase of a small error
        const float memory = std::min(d_tones.memory / 2, longest_memory);
        const auto causes =
            tabulate(size(), [&](int k) { return cfloat(static_cast<float>(k), d_sums[k]); });
        const auto earlier_causes = smoothed(causes, d_weights, memory, sides::past);
        const auto earlier = smoothed(d_matches, d_weights, memory, sides::past);
        double time = tiny::symbol, both = 0, level = tiny::symbol, by_time = 0, by_level = 0;
        for (int k = 1; k < size(); ++k) {
            const cfloat moved = d_weights[k] * d_matches[k] * std::conj(earlier[k]);
            const cfloat cause = causes[k] - earlier_causes[k];
            const float bend = (size_of(moved) + moved.real()) / 2;
            time += bend * cause.real() * cause.real(), both += bend * cause.real() * cause.imag();
            level += bend * cause.imag() * cause.imag();
            by_time += moved.imag() * cause.real(), by_level += moved.imag() * cause.imag();
        }
        constexpr double damping = 0.999; // for bits that are all alike
        const double determinant = (time * level - damping * both * both) * full_turn;
        const auto limited = [](double cycles) {
            return std::clamp(cycles, -nyquist / 2, nyquist / 2);
        };
        move_centre(limited((by_time * level - by_level * both) / determinant));
        d_tones.shift +=
            2 * limited((by_level * time - by_time * both) / determinant) * d_timing.rate;
    }

    /// Each branch's mean waveform gives the filter. What it differs by from the ideal is shrunk
    /// towards nothing, as far as noise explains it (James and Stein).
    void learn_waveforms()
    {
        std::vector<cfloat> sums(d_waveforms.size());
        series counts(branches, tiny::level);
        for (int k = 0; k < size(); ++k) {
            const cfloat factor = d_weights[k] * d_turns[k] * std::conj(d_phases[k]);
            counts[d_branches[k]] += d_weights[k];
            for (int q = 0; q < d_per_symbol; ++q)
                sums[d_branches[k] * d_per_symbol + q] += factor * symbol(k)[q];
        }
        const auto count_of = [&](std::size_t i) { return counts[i / d_per_symbol]; };
        float total = 0, power = 0;
        for (std::size_t i = 0; i < sums.size(); ++i)
            total += count_of(i), power += power_of(sums[i]) / count_of(i) - d_noise;

        cfloat gain = 0;
        for (const float bt : filters) {
            auto ideal = tone_trellis::ideal_waveforms(index(), bt, d_per_symbol);
            cfloat match = 0;
            for (std::size_t i = 0; i < sums.size(); ++i)
                match += sums[i] * std::conj(ideal[i]) / total;
            if (power_of(match) >= power_of(gain))
                gain = match, d_tones.bt = bt, d_waveforms = std::move(ideal);
        }
        gain += tiny::level;
        const float spread = std::max(power / total - power_of(gain), 0.F);
        d_tones.size = size_of(gain);
        d_ideal_share = power_of(gain) / (power_of(gain) + spread);
        d_tones.distortion = tabulate(sums.size(), [&](int i) {
            return (sums[i] / gain - count_of(i) * d_waveforms[i]) *
                   (spread / (count_of(i) * spread + d_noise));
        });
    }

    /// Nats for each symbol. Its phase is predicted from the past alone, or else is free and paid
    /// for, so that noise cannot be fitted for nothing.
    series weigh_symbols() const
    {
        constexpr int most_order = 24;
        // The wrong bits of a sequence come in pairs, so its entropy is about this share of theirs.
        constexpr float entropy_share = 0.5F, certain = 8; // the second is an LLR

        const auto per_symbol = static_cast<float>(d_per_symbol);
        const float floor = per_symbol / most_snr;
        const auto unpredictable = [&](const std::vector<cfloat>& values) {
            return unpredictable_share(values, d_weights, d_per_symbol,
                                       std::min(2 * d_per_symbol, most_order), floor);
        };
        auto rest = d_samples;
        for (int k = 0; k < size(); ++k)
            for (int q = 0; q < d_per_symbol; ++q)
                rest[k * d_per_symbol + q] -= d_waveforms[d_branches[k] * d_per_symbol + q] *
                                              d_phases[k] * std::conj(d_turns[k]);
        const float colour = unpredictable(d_samples) / unpredictable(rest);

        const bool is_free = d_tones.memory < 2;
        auto phases =
            is_free ? d_matches : smoothed(d_matches, d_weights, d_tones.memory, sides::past);
        std::ranges::transform(phases, phases.begin(), unit);
        const float price =
            std::numbers::ln2_v<float> + (is_free ? std::log(static_cast<float>(2 * full_turn) *
                                                             (1 + per_symbol / (d_noise + floor))) /
                                                        2
                                                  : 0);
        const series errors = smoothed(errors_by(phases), {}, noise_memory),
                     energies = smoothed(d_energies, {}, noise_memory);
        return tabulate(size(), [&](int k) {
            const float sureness = 2 * std::abs(d_soft[k]) / (errors[k] + floor);
            return per_symbol *
                       std::log(colour * (energies[k] / per_symbol + floor) / (errors[k] + floor)) -
                   price +
                   (sureness < certain ? entropy_share * std::log1p(std::exp(-sureness)) : 0);
        });
    }

    const symbol_timing& d_timing;
    tone_pair d_tones;
    int d_per_symbol;
    std::vector<cfloat> d_samples, d_waveforms;
    series d_support, d_weights, d_energies, d_soft;
    float d_noise = 1, d_ideal_share = 1;

    // For each symbol as it was decided:
    std::vector<int> d_branches;
    series d_sums;                 ///< of the levels, up to its middle
    std::vector<cfloat> d_turns;   ///< which undo the phase that earlier symbols have added
    std::vector<cfloat> d_matches; ///< its correlation with its waveform, after that turn
    series d_unmatched;            ///< its energy and that waveform's
    std::vector<cfloat> d_phases;  ///< the carrier's
};

/// One symbol for each pair of chips.
void join_chips(reception& heard)
{
    const auto firsts = first_chips(heard.symbols);
    for (range& run : heard.present)
        run = { static_cast<int>(std::ranges::lower_bound(firsts, run.begin) - firsts.begin()),
                static_cast<int>(std::ranges::lower_bound(firsts, run.end) - firsts.begin()) };
    heard.instants = tabulate(firsts.size(), [&](int k) {
        return std::midpoint(heard.instants[firsts[k]], heard.instants[firsts[k] + 1]);
    });
    heard.symbols = tabulate(firsts.size(), [&](int k) {
        return (heard.symbols[firsts[k]] - heard.symbols[firsts[k] + 1]) / 2;
    });
    heard.evidence *= 2, heard.snr *= 2;
}

} // namespace

reception demodulate_tones(const channelizer& signal, const channelizer& frequency, scheme how,
                           const symbol_timing& timing)
{
    // In symbol rates: the room for the tones' skirts, and the band of the first decisions.
    constexpr double skirts = 1.5, first_band = 0.5;
    constexpr int least_oversampling = 4, most_oversampling = 64;

    tone_pair& tones = *how.tones;
    const bool is_new = tones.oversampling == 0;
    const bool needs_guess = tones.shift == 0;
    if (is_new) {
        tones.centre = tones.occupied.centre;
        tones.oversampling =
            std::clamp(static_cast<int>(std::ceil(tones.occupied.width / timing.rate + skirts)),
                       least_oversampling, most_oversampling);
    }
    tone_fit fit(signal, timing, tones);
    if (needs_guess) {
        const baseband low = frequency.low_pass(first_band * timing.rate, 2 * timing.rate);
        fit.guess(
            tabulate(timing.size(), [&](int k) { return low.at(timing.instants[k]).real(); }));
    }
    const auto rounds = [&] {
        return !is_new ? 1 : later_rounds + (fit.is_distorted() ? rounds_for_echoes : 0);
    };
    for (int round = is_new ? -first_rounds : 0; round < rounds(); ++round) {
        fit.improve(round >= 0);
        if (!fit.is_possible(round + 1 == rounds()))
            return { std::move(how), {}, {} };
    }
    fit.decide(false);

    reception out = fit.result(std::move(how));
    auto& biphase = out.learnt.biphase;
    if (!biphase)
        biphase = is_biphase(out.symbols, out.presence());
    if (*biphase)
        join_chips(out);
    return out;
}

} // namespace gr::berd::keying
