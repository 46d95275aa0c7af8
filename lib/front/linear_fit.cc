// SPDX-License-Identifier: GPL-3.0-or-later
#include "front/linear_fit.h"

#include "keying/series.h"
#include "search/blind_fit.h"

namespace gr::berd {
namespace {

constexpr int most_symbols = 1024, taps = 6, rounds = 4;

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

} // namespace

linear_fit linear_fit::of(const sample_store& store, symbol_sampler sampler, stretch part)
{
    constexpr int quadrature = 4, order = 24;
    static const std::array alphabets{ ring(quadrature), ring(2), ring(2 * quadrature),
                                       square_qam() };

    const double sps = sampler.shape().sps;
    const double length = std::min<double>(part.size(), most_symbols * sps);
    const double from = static_cast<double>(part.begin) + (part.size() - length) / 2;
    std::vector<cfloat> items;
    sampler.seek(from);
    do
        sampler.step(store, items);
    while (sampler.position() + symbol_sampler::step_symbols * sps / 2 < from + length);
    sample_store symbols(1);
    symbols.append(items);

    const bool is_staggered = sampler.shape().staggered;
    sync_state sync = sync_state::measure(symbols, symbols.held(), true);
    sync.model = is_staggered ? &offset_qpsk_model() : &linear_model();
    window state;
    state.open(symbols, symbols.held(), sync);
    sync.model->start(state, sync.model->starts(taps * sampler.items())[0], alphabets[0]);
    state.forget();
    state.smooth();

    const symbol_alphabet* best = nullptr;
    carrier_reading carrier;
    for (const symbol_alphabet& one :
         std::span(alphabets).first(is_staggered ? 1 : alphabets.size()))
        if (auto reading = state.read_carrier(one, carrier_prior::unknown, state.whole_symbols());
            best == nullptr || reading.evidence > carrier.evidence)
            best = &one, carrier = std::move(reading);
    state.remove(carrier);
    const auto fit = blind_fit::fitted(std::move(state), *best, carrier_prior::unknown, rounds);

    // The equaliser takes the symbols for independent, which those of a tone or a harmonic are not.
    const auto heard = fit.state.equalized(fit.state.whole_symbols());
    const auto values = keying::tabulate(heard.count, [&](int i) { return heard.value[i]; });
    const float foreseen =
        is_staggered ? 0
                     : -std::log(keying::unpredictable_share(values, keying::series(heard.count, 1),
                                                             1, order, tiny::symbol));
    const float by_chance =
        is_staggered ? 0 : static_cast<float>(order) / static_cast<float>(heard.count + 1);
    const sync_state learnt = fit.state.sync_at(fit.state.count() / 2);
    const auto per_symbol = static_cast<float>(sampler.items());
    return { fit.evidence / static_cast<float>(items.size()) * per_symbol - foreseen + by_chance,
             foreseen - by_chance, learnt.snr(), static_cast<int>(best->points.size()),
             learnt.raw_frequency() * per_symbol };
}

} // namespace gr::berd
