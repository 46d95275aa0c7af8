// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/candidates.h"
#include "receiver/detector.h"

#include <gnuradio/berd/receiver.h>

namespace gr::berd {

/// Where a codeword of the stream is, and how to hear it.
struct track {
    word_place<std::int64_t> place;
    mcs::sptr scheme;
    const family* group = nullptr;
    tuning tuned;
    int unlearnt = 0;     ///< symbols since the paths were last fitted
    bool at_ease = false; ///< whether the last word decoded with much to spare
};

struct read_word {
    stretch symbols;
    codeword record;
    std::optional<soft_symbols> equalized;
    float presence =
        0; ///< nats for its being there: from its bits if verified, else from its checks
};

/// The syndrome evidence past which a word that will not decode is taken to be there.
constexpr float present = 3;

/// A verified word that no other led to, and the ways on from it.
struct lock {
    read_word word;
    track backward, forward;               ///< both still at that word
    std::vector<verdict::support> weighed; ///< the search's best for each code
};

/// Decodes single codewords of a stream, and keeps their track in tune.
class word_reader
{
public:
    /// How far outside a word's symbols it may read samples.
    static constexpr int reach = 96;

    word_reader(const sample_store& store, const receiver_config& config)
        : d_store(store), d_config(config)
    {
    }

    /// Reads the word that a track is at. If it is there, the track learns from it.
    read_word read(track& at, bool backward);

    /// Puts a guess to the test on `count` words.
    std::optional<lock> attempt(const track& guess, int count);

    bool hurried = false;

private:
    void open(const track& at, int count, bool backward);
    void read_carrier(const track& at, int count);
    void refine(effort how, anchor earlier);
    void learn(int index, bool fresh, track& at);
    read_word result(int index, const judgement& verdict, const track& at);

    const sample_store& d_store;
    const receiver_config& d_config;
    window d_window;
    detector d_detector;
    channel d_wide;
};

} // namespace gr::berd
