// SPDX-License-Identifier: GPL-3.0-or-later
// What the search tries, in what order, and how often. These tables are all of its policy.
#pragma once

#include "sync/sample_store.h"

#include <vector>

namespace gr::berd {

/// How a first channel is guessed. Each leaves a phase and a delay that only the code can settle.
struct channel_start {
    enum class method {
        given,          ///< an earlier or hinted estimate
        least_gaussian, ///< see blind_start
        dominant_path,
        far_echoes, ///< at the lags where the samples resemble themselves, if there are any
    };

    method how;
    int taps;
    int lead = 0;       ///< the dominant path's tap
    int precursors = 0; ///< of the taps, those that are added before the first
};

const char* name_of(channel_start::method how);

/// How much work one sweep of the candidates gets.
struct sweep_depth {
    enum class breadth {
        likeliest, ///< the alphabets that fit the whole area nearly as well as the best
        plausible, ///< those that fit some part of it: an area may hold several modulations
        all,       ///< and their guesses compete in one list
    };

    breadth alphabets;
    int fit_rounds;     ///< of EM for each alphabet; 0 if the channel has been fitted already
    int sharpen_rounds; ///< of expectation propagation
    int phases;         ///< between two that an alphabet's symmetry makes alike
    bool use_known;     ///< whether headers and pilots count as checks

    /// The syndrome evidence that earns a guess a trial, in nats. Where a frame may start anywhere,
    /// it is at least the logarithm of the number of places: what chance gives the best of them.
    float least_evidence;
    int trial_symbols; ///< that all the trials may decode; 0 for just one trial
};

namespace depth {
using enum sweep_depth::breadth;
constexpr float any = -1e30F;
// clang-format off
//                                   alphabets  fit sharpen phases known  least  trial symbols
constexpr sweep_depth first_word   { likeliest,   0,  1,     1,    true,   9,     2000 };
constexpr sweep_depth known_signal { likeliest,   0,  3,     1,    true,   9,     4000 };
constexpr sweep_depth area         { plausible,   0,  3,     1,    true,   9,    16000 };
constexpr sweep_depth moving       { likeliest,   0,  3,     1,    true,   9,     4000 };
constexpr sweep_depth edge         { plausible,   0,  3,     1,    true,   3,     4000 };
// A block's few symbols show their phase only roughly, and the model says that it holds a word.
constexpr sweep_depth block_quick  { plausible,   4,  0,     1,    true,  14,        0 };
constexpr sweep_depth block        { all,        40,  3,     3,    false, any,   16000 };
constexpr sweep_depth block_later  { all,        40,  3,     3,    false, any,    4000 };
// clang-format on
} // namespace depth

/// One estimate of the channel, on one region of the samples.
struct look {
    channel_start start;
    stretch region;
    bool is_piece = false; ///< a short piece of a run that may hold several modulations
    bool is_swept = false; ///< or whose carrier may drift fast
    bool is_quick = false; ///< whether only its likeliest alphabet is fitted, and roughly
};

enum class search_level { skipped, cheap, thorough };

/// What an area of a stream gets, after `misses` areas in a row that held a signal and no lock.
search_level level_after(int misses, bool hurried);

/// Whether that search is for every link, or only for the first. A lock can be carried back over
/// `areas_remembered`.
bool are_all_links_due(int misses, int areas_remembered);

/// The looks at an area of a stream whose loud runs are given, longest first.
std::vector<look> stream_looks(std::span<const stretch> runs, search_level level, int taps,
                               int longest_word, bool has_earlier);

/// The same for offset QPSK.
std::vector<look> staggered_looks(std::span<const stretch> runs, search_level level, int taps,
                                  bool has_earlier);

/// The looks that may give moving paths their start: pieces in which they move little.
std::vector<look> moving_looks(std::span<const stretch> pieces, int taps);

/// The length of those pieces, and how many are worth a look.
constexpr int moving_piece = 512, most_moving_pieces = 3;

/// The starts for an independent block. All after the first `firm` are long shots.
struct block_starts {
    std::vector<channel_start> starts;
    std::size_t firm;
};
block_starts starts_for_block(int taps, bool has_given, bool just_the_likeliest);

} // namespace gr::berd
