// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "track/segment_reader.h"
#include "verify/frame_finder.h"

namespace gr::berd {

/// What following a stream code has brought since it was last asked.
struct stream_news {
    struct code_found {
        codeword heard; ///< the names, the place and the channel
        float evidence = 0;
    };

    std::optional<code_found> locked; ///< with the first segment that shows a code
    std::vector<codeword> frames;
    std::vector<soft_symbols> symbols;
};

/// Follows one stream code from segment to segment, and hands its bits to the deframers.
class stream_follower
{
public:
    /// Symbols after a checked frame for which an uncoded signal is still taken to be of that link,
    /// and is not searched: a little more than the longest frame of CCSDS.
    static constexpr int proof_lasts = 20000;

    /// It reads back from the seed to where the signal begins, but not far past `bound`. Those bits
    /// wait for advance().
    stream_follower(const context& with, segment_reader& reader, corroboration& earlier_frames,
                    track seed, std::int64_t bound);

    /// Reads the next segment, or as much of it as begins before `bound`.
    stream_news advance(std::int64_t bound, effort allowed);

    /// Reads all the segments that need no samples from `until` on, each in one pass on still
    /// taps. Their frames come with the next call, in which another thread looks for them.
    stream_news skim(std::int64_t until);

    /// Gives the frames that were waiting for more bits.
    stream_news finish();

    const mcs& scheme() const { return *d_track.scheme; }
    const track& at() const { return d_track; }
    const sync_state& sync() const { return d_track.sync; }
    const std::string& link() const { return d_frames.link(); }

    /// Where the next segment begins, and the samples that reading it needs.
    std::int64_t position() const { return d_track.place.symbols().begin; }
    std::int64_t needs() const;

    /// From where the signal was first seen to where it was last.
    stretch present() const { return d_present; }

    bool is_lost() const;

    /// Whether something has lately borne it out: its code, or else a checked frame.
    bool is_proven() const;

private:
    void read_back(std::int64_t bound, effort allowed);
    segment read_on(int words, effort allowed);
    void take_in(segment&& part, stream_news& news);
    void deframe(stream_news& news, bool last = false);

    segment_reader& d_reader;
    worker_pool& d_pool;
    track d_track;
    frame_finder d_frames;
    std::vector<std::vector<bit>> d_twins;
    std::vector<segment> d_earlier; ///< from read_back(), latest first
    stretch d_present;
    std::int64_t d_proven_until;
    bool d_code_shown = false;
};

} // namespace gr::berd
