// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "modem/frame_layout.h"
#include "receiver/verifier.h"
#include "receiver/window.h"

#include <gnuradio/berd/ldpc_decoder.h>

namespace gr::berd {

/// One codeword's place: a frame's first symbol, and which of its words.
template <typename Index>
struct word_place {
    const mcs* scheme = nullptr;
    Index frame = 0;
    int word = 0;

    const word_layout& layout() const { return scheme->layout().words[word]; }
    interval<Index> symbols() const { return { frame + layout().begin, frame + layout().end }; }

    /// The place `steps` words on, or back.
    word_place moved(int steps) const
    {
        const int words = scheme->words_per_frame(), index = word + steps;
        const int frames = (index >= 0 ? index : index - words + 1) / words;
        return { scheme, frame + frames * scheme->frame_length(), index - frames * words };
    }
};

/// How long the turbo loop goes on. A short code often wanders for many rounds and then converges:
/// waiting for that halves its failures, but is wasted on a wrong hypothesis.
enum class effort { hurried, usual, dogged };

/// What the turbo loop may do.
struct turbo_plan {
    effort how = effort::usual;
    bool learn_channel = true;
    bool follow_carrier = true;
    anchor earlier;
};

/// Decodes consecutive codewords of one MCS in a window.
class detector
{
public:
    struct word {
        word_place<int> place;
        bool parity = false;
        std::vector<bit> bits;
        std::vector<llr> channel; ///< what the symbols say of each bit
    };

    /// The symbols up to `until` belong to the same modulation, if it lies past the last word.
    void aim(window& state, word_place<int> first, int count, int until = 0);

    /// Demaps the last smooth() and runs min-sum: all that a good signal needs.
    /// True if every word's parity holds.
    bool decode_once();

    /// The passes that min-sum took over the last word.
    int quick_rounds() const { return d_quick.rounds(); }

    /// The syndrome evidence that the first word is there at all, from the last smooth().
    float presence();

    /// Iterates smoother, demapper, sum-product and the estimates until parity holds or stalls.
    void refine(const turbo_plan& plan);

    /// Takes a word's bits from another detector.
    void adopt(int index, std::span<const bit> bits, std::span<const llr> channel, bool parity);

    judgement judge(int index, bool fresh);

    /// Declares a word's symbols known to the window, and gives their range.
    range pin(int index);

    /// The record of a word, apart from its place in the stream and its channel.
    codeword record(int index, const judgement& verdict) const;

    soft_symbols symbols(int index);

    std::span<const word> words() const
    {
        return { d_words.data(), static_cast<std::size_t>(d_count) };
    }

private:
    const mcs& scheme() const { return *d_words[0].place.scheme; }
    std::span<const cfloat> points() const { return scheme().modulation()->points(); }
    bit_planes<llr> planes(reals& values, int symbol)
    {
        return { values.data() + (symbol - d_extent.begin), d_stride };
    }
    noisy_symbols derotated(range part);
    void demap(bool with_priors);
    void set_priors(const word& one, std::span<const llr> posterior);
    void set_certain_priors(const word& one);
    void feed_back();
    void pin_known(const word_place<int>& place);
    std::span<const known_symbol> known_in(const word_place<int>& place, std::size_t first,
                                           std::size_t end);

    window* d_window = nullptr;
    std::vector<word> d_words;
    int d_count = 0, d_stride = 0;
    range d_extent;
    samples d_rotations, d_derotated, d_means;
    reals d_extrinsic, d_priors;
    std::vector<llr> d_posterior;
    std::vector<int> d_labels;
    std::vector<known_symbol> d_known;
    min_sum_decoder d_quick;
    std::vector<sum_product_decoder> d_exact;
    verifier d_verifier;
};

/// Equalised symbols of a window, with their soft bits, for the user.
soft_symbols describe(const window& state, range part, noisy_symbols heard,
                      const constellation& modulation);

} // namespace gr::berd
