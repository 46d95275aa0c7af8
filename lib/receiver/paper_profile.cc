// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/paper_profile.h"

namespace gr::berd::paper_profile {

std::vector<cfloat> interleaved(const window& state, range part)
{
    std::vector<cfloat> values;
    for (int t = part.begin; t < part.end; ++t)
        for (int k = 0; k < state.receivers(); ++k)
            values.push_back(t >= 0 && t < state.count() ? state.received(k)[t] : 0);
    return values;
}

void hand_over(const paper::hypothesis& chosen, window& state, word_place<int> first,
               detector& words)
{
    words.aim(state, first, static_cast<int>(chosen.words.size()));
    for (int i = 0; i < std::ssize(chosen.words); ++i)
        words.adopt(i, chosen.words[i].bits, chosen.words[i].llrs, chosen.words[i].parity);
}

void detect_word(window& state, const mcs::sptr& scheme, word_place<int> place, detector& words)
{
    // The paper's channel has no precursors, and is empty when a block begins.
    const int delay = leading_delay(state.estimate), receivers = state.receivers();
    const int taps = state.estimate.first + state.estimate.length() - delay;
    const range symbols = place.symbols(), part{ symbols.begin + delay, symbols.end + delay };
    auto values = interleaved(state, part);
    for (int t = symbols.begin - taps; t < symbols.begin; ++t) {
        const auto heard = state.equalized({ t, t + 1 });
        state.pin(t, heard.value[0] * (*heard.precision / (1 + *heard.precision)));
    }
    samples echoes;
    for (int k = 0; k < receivers; ++k) {
        state.predict(k, { part.begin, part.begin + std::min(taps, part.size()) }, false, echoes);
        for (int t = 0; t < echoes.size(); ++t)
            values[t * receivers + k] -= echoes[t];
    }
    const auto decision =
        paper::receive({ values, receivers, place.layout().begin }, { &scheme, 1 },
                       paper::from_estimate{ reframed(state.estimate, delay, taps) });
    if (decision.candidate >= 0)
        hand_over(decision.chosen(), state, place, words);
}

} // namespace gr::berd::paper_profile
