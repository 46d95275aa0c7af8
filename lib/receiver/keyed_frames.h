// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/header_watch.h"
#include "verify/frame_finder.h"

namespace gr::berd {

/// Looks for frames with no code in one receiver's keyed signal.
///
/// Its demodulator has left no channel and no carrier, so the symbols go to the deframers as they
/// are, ahead of the search. While those give checked frames, no code is searched for.
class keyed_frames
{
public:
    keyed_frames(stream_state& shared, header_watch& headers) : d_shared(shared), d_headers(headers)
    {
    }

    /// Reads the next symbols. False if there are none for it.
    bool step();

    /// Gives out the last frames.
    void end();

private:
    bool begin();
    void emit(bool last);

    stream_state& d_shared;
    header_watch& d_headers;
    std::optional<frame_finder> d_frames;
    codeword d_heard; ///< what the frames' records share
    std::int64_t d_position = 0, d_proven_until = 0;
    bool d_has_asked = false; ///< for the candidates that are deferred
};

} // namespace gr::berd
