// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "verify/cue_search.h"

namespace gr::berd {

/// A deframer for each format and each view of one unbroken stream. Those that have cues sleep
/// until one shows, so a link costs next to nothing while it is not on the air.
class deframers
{
public:
    struct reader {
        const frame_format* format;
        std::unique_ptr<deframer> frames = nullptr; ///< null while it sleeps
        std::int64_t origin = 0, given = 0;         ///< the bits that it has had
        std::int64_t wanted_until = 0;
        bool is_proven = false; ///< it then stays awake
    };

    struct finding {
        reader* source;
        frame found; ///< placed among all the stream's bits
    };

    deframers(std::vector<frame_format::sptr> formats, cue_search::soft_bits quality);

    /// Takes more bits, in a row for each view.
    void add(const std::vector<std::vector<llr>>& views);

    /// Hands out what was added. After the `last` come no more bits.
    std::vector<finding> read(bool last);

    std::int64_t bits() const { return d_end; }
    bool is_one_link() const;

private:
    struct view {
        std::vector<llr> bits; ///< from d_begin on
        std::vector<reader> readers;
    };

    void wake(view& stream) const;
    void feed(const view& stream, reader& one, bool last, std::vector<finding>& found) const;

    std::vector<frame_format::sptr> d_formats;
    cue_search d_cues;
    std::vector<view> d_views;
    std::int64_t d_begin = 0, d_read = 0, d_end = 0;
    std::int64_t d_kept = 0; ///< bits that a deframer may want when it wakes
};

} // namespace gr::berd
