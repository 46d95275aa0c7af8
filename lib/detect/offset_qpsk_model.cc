// SPDX-License-Identifier: GPL-3.0-or-later
// Offset QPSK, sampled twice a symbol, is BPSK at twice the rate on the two axes in turn. Its pulse
// is part of the channel.
#include "detect/window.h"

#include "equalizer/tiny.h"
#include "modem/frame_layout.h"
#include "modem/kernels.h"

#include <numbers>

namespace gr::berd {
namespace {

using enum channel_start::method;

constexpr float root_half = std::numbers::sqrt2_v<float> / 2;

/// A root-raised cosine of roll-off 0.4, every half symbol from its peak on, and of unit energy.
constexpr std::array pulse{ 0.784F, 0.421F, -0.067F, -0.086F, 0.036F, 0.011F };

/// Of neighbouring samples, with that pulse and no noise.
constexpr float clean_coherence = 0.61F;

/// Of the samples' power: how much more lies on their own axes than off them. It is half the
/// roll-off.
constexpr float excess_on_axis = 0.2F;

class offset_qpsk final : public symbol_model
{
public:
    int samples_per_symbol() const override { return 2; }
    bool is_widely_linear() const override { return true; }
    mcs::sptr as_received(const mcs::sptr& scheme) const override { return scheme->in_halves(); }

    std::vector<channel_start> starts(int taps) const override
    {
        return { { dominant_path, taps }, { least_gaussian, taps }, { far_echoes, taps } };
    }

    /// The axes show only once the carrier is out, so every start begins with the bare pulse.
    void start(window& state, channel_start from, const symbol_alphabet& alphabet) const override
    {
        if (from.how == given)
            return;
        if (const int receivers = state.receivers(); from.how != far_echoes)
            state.estimate = { -from.taps / 2, std::vector<cfloat>(receivers * from.taps),
                               std::vector<float>(receivers) };
        blind_start::known_pulse(state, pulse, clean_coherence);
        state.smooth();
        state.remove(state.read_carrier(alphabet, carrier_prior::unknown, { 0, state.count() }));
        if (from.how != dominant_path)
            blind_start::less_gaussian(state);
    }

    float posterior_means(const window& state, const symbol_alphabet&, range symbols,
                          samples_out means) const override
    {
        constexpr std::array levels{ cfloat(-1), cfloat(1) };
        auto heard = state.equalized(symbols);
        const int first_imaginary = state.is_real(symbols.begin) ? 1 : 0;
        samples upright;
        upright.resize(heard.count);
        for (int i = 0; i < heard.count; ++i)
            upright.set(i, i % 2 == first_imaginary ? heard.value.im[i] : heard.value.re[i]);
        heard.value = upright.at();
        const float variance = demapper::posterior_means(levels, heard, {}, means);
        for (int i = first_imaginary; i < heard.count; i += 2)
            means.set(i, { 0, means.re[i] });
        return variance;
    }

    /// Two halves make one symbol of QPSK, and share its evidence.
    void evidence(const window& state, const symbol_alphabet&, noisy_symbols heard, int first,
                  float* out) const override
    {
        constexpr std::array points{ cfloat(root_half, root_half), cfloat(root_half, -root_half),
                                     cfloat(-root_half, root_half),
                                     cfloat(-root_half, -root_half) };
        const int pairs = heard.count / 2, real = state.is_real(first) ? 0 : 1;
        samples whole;
        reals precision, evidence;
        whole.resize(pairs), precision.resize(pairs), evidence.resize(pairs);
        for (int i = 0; i < pairs; ++i) {
            whole.set(i, root_half * cfloat(heard.value.re[2 * i + real],
                                            heard.value.im[2 * i + 1 - real]));
            precision[i] = 2 * std::min(heard.precision[2 * i], heard.precision[2 * i + 1]);
        }
        demapper::alphabet_evidence(points, { whole.at(), precision.data(), pairs },
                                    evidence.data());
        for (int i = 0; i < heard.count; ++i)
            out[i] = i < 2 * pairs ? evidence[i / 2] / 2 : 0;
    }

    mth_power_detector phase_detector(const window& state, const symbol_alphabet&,
                                      range symbols) const override
    {
        const noisy_symbols heard = state.equalized(symbols);
        samples squares;
        squares.resize(heard.count);
        kernel::multiply(heard.value, heard.value, heard.count, squares.at());
        const float power =
            kernel::energy(squares.at(), heard.count) / static_cast<float>(heard.count);
        const float weight = 2 * excess_on_axis / std::max(power, tiny::level);
        for (int i = 0; i < heard.count; ++i)
            squares.set(i, squares[i] * (state.is_real(symbols.begin + i) ? weight : -weight));
        // A mixer's image makes a line near half the rate, where the front end leaves no carrier.
        for (int i = 0; i + 1 < heard.count; i += 2) {
            const cfloat mean = (squares[i] + squares[i + 1]) / 2.F;
            squares.set(i, mean), squares.set(i + 1, mean);
        }
        return { 2, std::move(squares) };
    }

    /// That M-th power detector is weak, so the posterior means are used.
    void refine_carrier(window& state, const symbol_alphabet&, carrier_prior, range samples,
                        int) const override
    {
        state.follow_posterior(samples);
    }

    std::vector<symbol_view> other_views(const mcs&) const override { return {}; }

    /// A mirrored signal has one axis inverted.
    std::vector<std::vector<bit>> inversions(const mcs& scheme) const override
    {
        std::vector<std::vector<bit>> all(2);
        for (const bit_place place : scheme.layout().words[0].places)
            all[0].push_back(0), all[1].push_back(place.symbol % 2);
        return all;
    }

    int next_symbol(const window& state, int sample) const override
    {
        return state.is_real(sample) ? sample : sample + 1;
    }

    int rotations(const symbol_alphabet&) const override { return 2; }

    void make_upright(samples_out values, int count) const override
    {
        for (int i = 1; i < count; i += 2)
            values.set(i, values.im[i]);
    }

    void join(soft_symbols& run) const override
    {
        const std::size_t pairs = run.symbols.size() / 2;
        for (std::size_t i = 0; i < pairs; ++i) {
            run.symbols[i] =
                root_half * cfloat(run.symbols[2 * i].real(), run.symbols[2 * i + 1].real());
            run.received[i] = run.received[2 * i];
        }
        run.symbols.resize(pairs), run.received.resize(pairs), run.bits.resize(2 * pairs);
    }
};

} // namespace

const symbol_model& offset_qpsk_model()
{
    static const offset_qpsk instance;
    return instance;
}

} // namespace gr::berd
