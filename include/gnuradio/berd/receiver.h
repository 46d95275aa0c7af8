// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/findings.h>
#include <gnuradio/berd/mcs.h>
#include <gnuradio/berd/trace.h>

#include <optional>

namespace gr::berd {

enum class profile { turbo, paper };

/// The answer of receiver_config::more_candidates.
struct reserve_reply {
    enum class headers {
        none,
        read,    ///< in those symbols, and they name the candidates
        awaited, ///< nothing is worth searching for until one has been read
    };

    struct header {
        mcs::sptr scheme;
        int symbol;       ///< where it begins, in those that were shown
        double frequency; ///< of its carrier, in cycles a symbol, once it is upright
        bool mirrored;
    };

    std::vector<mcs::sptr> candidates; ///< any that the receiver has already are ignored
    headers state = headers::none;
    std::vector<header> places = {};

    /// The link of those headers or of an idle frame's, and from where to where their frames reach.
    std::string link = {};
    int frames_begin = 0, frames_end = 0;
};

struct receiver_config {
    /// Independent blocks use only the block codes among them, and the paper's profile only LDPC.
    std::vector<mcs::sptr> candidates;
    int receivers = 1;
    int taps = 12; ///< upper bound on the channel's length, in symbols
    int block = 0; ///< symbols in each independent, aligned block; 0 for a stream
    berd::profile profile = profile::turbo;
    int threads = 1;      ///< workers, the caller included; results do not depend on it
    bool symbols = false; ///< whether to give out soft_symbols
    trace_sink trace = {};

    /// Gives further candidates for a stream, whose tables then cost no time or memory until they
    /// are needed. It is shown the symbols that are about to be searched, raw or equalised, and
    /// told for how many the signal has gone without a lock. set_candidates() drops it.
    std::function<reserve_reply(std::vector<cfloat> symbols, int failed_symbols)>
        more_candidates = {};

    /// How far back a new lock is carried, in symbols. Up to three times as many samples are kept.
    int history = limit::frame_symbols;
};

/// The blind receiver for K aligned channels at one sample a symbol.
///
/// Findings depend on the samples alone, not on how push() cuts them. Codewords come in order and
/// never twice. Calls must not overlap.
class BERD_API receiver
{
public:
    /// Throws std::invalid_argument for a configuration that is impossible or past the limits.
    explicit receiver(const receiver_config& config);
    ~receiver();

    /// Takes the next samples, K to a symbol, and decodes as far as they allow.
    /// NaN and infinite samples count as zero.
    void push(std::span<const cfloat> samples);

    /// Decodes all that is held, for an end or a break. Later samples are acquired afresh, and
    /// their index carries on after `lost` symbols that never came.
    void flush(std::int64_t lost = 0);

    /// Hands over the findings since the last call.
    std::vector<finding> take();

    /// While hurried, as a live source may demand, it searches less and iterates less.
    void hurry(bool hurried);

    /// Gives the search a budget in proportion to the raw samples, or to their time if that is
    /// more. Until then it searches every area of a signal. The rate is in Hz, or 0.
    void set_pace(double samples_per_symbol, double sample_rate);

    /// For a quick end: it breaks off its search, and from now on decodes nothing. Any thread may
    /// call this at any time.
    void abandon();

    /// Applies to every sample that is not yet decoded.
    void set_candidates(std::vector<mcs::sptr> candidates);

    /// Says whether the samples from here on are the halves of offset QPSK, two to a symbol. Only
    /// such candidates are then tried, and findings count in those halves. A change is a flush().
    void set_staggered(bool staggered);

    /// Says whether the samples from here on are so many levels on the real axis, as a keyed
    /// signal's symbols are, or 0 for anything. Only such candidates are then tried. A change is a
    /// flush().
    void set_levels(int levels);

    /// Has the next searches try this MCS first, as when another receiver has named it.
    void prefer(const std::string& modulation, const std::string& code);

    class engine;

private:
    std::unique_ptr<engine> d_engine;
};

/// What may be known of one block beforehand.
struct block_hints {
    /// Each receiver's own single-receiver estimate, in any phase, for a joint re-detection.
    /// An entry with no taps stands for a receiver that found nothing.
    std::vector<channel> separate;

    /// For simulation only: where the estimate starts, phase included, and whether it stays there.
    std::optional<channel> start;
    bool hold = false;

    /// Also for simulation: whether the channel may move within the block; and, with `hold`, the
    /// true one for each of some equal pieces of it.
    bool may_move = false;
    std::vector<channel> course = {};
};

/// The decision on one block, which names an MCS even if nothing decodes.
struct block_decision {
    int candidate = -1;   ///< index of the best; -1 only if the block is empty or none fits in it
    float confidence = 0; ///< probability that it is the right one
    channel estimate;
    std::vector<codeword> words;       ///< `symbol` counts from the block's start
    verdict named;                     ///< what may fairly be claimed, which can be nothing
    std::vector<soft_symbols> symbols; ///< if the configuration asks for them
};

/// Decodes one block of the paper's model: it begins with a codeword, into an empty channel.
/// `samples` holds K to a symbol. `config.block` and `threads` play no part.
BERD_API block_decision decode_block(const receiver_config& config, std::span<const cfloat> samples,
                                     const block_hints& hints = {});

} // namespace gr::berd
