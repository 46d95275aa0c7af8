// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/sample_store.h"

#include <string>

namespace gr::berd {

/// The latest run of symbols that headers, or a code's checks, show to be one link's frames. Other
/// links need no search there.
class link_claim
{
public:
    /// Frames that begin within `slack` symbols of the run's end carry it on.
    void add(const std::string& link, stretch frames, int slack)
    {
        frames.begin -= slack;
        if (link == d_link && frames.begin <= d_run.end)
            frames = { std::min(frames.begin, d_run.begin), std::max(frames.end, d_run.end) };
        d_link = link, d_run = frames;
    }

    void drop() { d_link.clear(); }

    const std::string& link() const { return d_link; }
    std::int64_t end() const { return d_run.end; }

    bool covers(stretch symbols) const { return is_near(symbols.begin) && symbols.end <= end(); }

    /// Whether a symbol lies in the run, or so soon after it that a header may have been missed.
    bool is_near(std::int64_t symbol) const
    {
        constexpr int two_frames = 1 << 16; // symbols, of DVB-S2's longest
        return !d_link.empty() && symbol >= d_run.begin && symbol < end() + two_frames;
    }

private:
    std::string d_link;
    stretch d_run;
};

} // namespace gr::berd
