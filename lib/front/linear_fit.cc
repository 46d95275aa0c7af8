// SPDX-License-Identifier: GPL-3.0-or-later
#include "front/linear_fit.h"

#include "keying/series.h"
#include "search/activity.h"
#include "search/blind_fit.h"

namespace gr::berd {
namespace {

constexpr int taps = 6, rounds = 4;

/// Symbols that are sampled, and those of their longest burst that are fitted. Offset QPSK's
/// carrier needs more.
constexpr int most_sampled = 3072, most_fitted = 1024;

/// In nats a symbol: a fit that needs no second start.
constexpr float clear_fit = 0.25F;

/// In nats a symbol: more than QPSK's points make of any denser ring.
constexpr float past_any_ring = 0.55F;

symbol_alphabet ring(int points)
{
    return { keying::tabulate(points, [=](int i) { return root_of_unity(i, points); }), points };
}

symbol_alphabet square_qam()
{
    constexpr int side = 4;
    constexpr float middle = 1.5F, power = 2.5F;
    return { keying::tabulate(side * side,
                              [](int i) {
                                  const auto [row, column] = std::div(i, side);
                                  return cfloat(static_cast<float>(row) - middle,
                                                static_cast<float>(column) - middle) /
                                         std::sqrt(power);
                              }),
             side };
}

/// Dense constellations are left out where a sparse one gives `enough` nats a symbol.
linear_fit fit_of(const sample_store& symbols, stretch burst, const symbol_model& model,
                  channel_start from, float enough)
{
    constexpr int quadrature = 4, order = 24;
    static const std::array alphabets{ ring(quadrature), ring(2), ring(2 * quadrature),
                                       square_qam() };

    const bool is_staggered = model.is_widely_linear();
    sync_state sync = sync_state::measure(symbols, burst, false);
    sync.model = &model;
    window state;
    state.open(symbols, burst, sync);
    sync.model->start(state, from, alphabets[0]);
    state.forget();
    state.smooth();

    const symbol_alphabet* best = nullptr;
    carrier_reading carrier;
    for (const symbol_alphabet& one :
         std::span(alphabets).first(is_staggered ? 1 : alphabets.size())) {
        if (one.points.size() > quadrature &&
            carrier.evidence > enough * static_cast<float>(burst.size()))
            break; // a denser one would fit worse
        if (auto reading = state.read_carrier(one, carrier_prior::unknown, state.whole_symbols());
            best == nullptr || reading.evidence > carrier.evidence)
            best = &one, carrier = std::move(reading);
    }
    state.remove(carrier);
    const auto fit = blind_fit::fitted(std::move(state), *best, carrier_prior::unknown, rounds);

    // The equaliser takes the symbols for independent, which those of a tone or a harmonic are not.
    const auto heard = fit.state.equalized(fit.state.whole_symbols());
    const auto values =
        keying::tabulate(heard.count, [&, first = fit.state.whole_symbols().begin](int i) {
            return !is_staggered                  ? heard.value[i]
                   : fit.state.is_real(first + i) ? heard.value.re[i]
                                                  : heard.value.im[i];
        });
    const float foreseen = -std::log(keying::unpredictable_share(
        values, keying::series(heard.count, 1), 1, order, tiny::symbol));
    const float by_chance = static_cast<float>(order) / static_cast<float>(heard.count + 1);
    const sync_state learnt = fit.state.sync_at(fit.state.count() / 2);
    const auto per_symbol = static_cast<float>(model.samples_per_symbol());
    return { fit.evidence / static_cast<float>(burst.size()) * per_symbol - foreseen + by_chance,
             foreseen - by_chance, learnt.snr(), static_cast<int>(best->points.size()),
             learnt.raw_frequency() * per_symbol };
}

} // namespace

linear_fit linear_fit::of(const sample_store& store, symbol_sampler sampler, stretch part)
{
    const double sps = sampler.shape().sps;
    const double length = std::min<double>(part.size(), most_sampled * sps);
    const double from = static_cast<double>(part.begin) + (part.size() - length) / 2;
    std::vector<cfloat> items;
    sampler.seek(from);
    do
        sampler.step(store, items);
    while (sampler.position() + symbol_sampler::step_symbols * sps / 2 < from + length);
    sample_store symbols(1);
    symbols.append(items);

    const bool is_staggered = sampler.shape().staggered;
    const auto runs = activity::loud_runs(symbols, symbols.held());
    stretch burst = runs.empty() ? symbols.held() : runs[0];
    if (!is_staggered && burst.size() > most_fitted)
        burst = burst.widened((most_fitted - burst.size()) / 2);
    const symbol_model& model = is_staggered ? offset_qpsk_model() : linear_model();
    const int length_of_taps = taps * sampler.items();
    // 8PSK passes for QPSK in more noise than the spectrum shows.
    const float enough = std::clamp(std::log1p(sampler.snr()) / 4, clear_fit, past_any_ring);
    const auto fit_from = [&](channel_start::method how, int lead) {
        return fit_of(symbols, burst, model, { how, length_of_taps, lead }, enough);
    };
    // Bits that are not scrambled mislead the one start, and strong echoes the other.
    const linear_fit first =
        fit_from(channel_start::method::dominant_path, is_staggered ? 0 : taps / 2 - 1);
    if (first.evidence > clear_fit)
        return first;
    const linear_fit second = fit_from(channel_start::method::least_gaussian, 0);
    return second.evidence + second.foreseen > first.evidence + first.foreseen ? second : first;
}

} // namespace gr::berd
