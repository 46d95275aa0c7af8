// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "verify/frame_finder.h"

#include <optional>

namespace gr::berd {

/// Joins the payloads of a block code's words into one stream of bits, and finds the frames in it.
class word_stream
{
public:
    explicit word_stream(corroboration& earlier) : d_runs(earlier) {}

    /// Takes the next word. One that is missing between two costs only the frames that it held.
    void add(const std::vector<frame_format::sptr>& formats, const codeword& word,
             bool parity_holds);

    /// Gives the frames that are complete. After the `last`, any further word begins a new stream.
    std::vector<codeword> deframe(bool last);

private:
    corroboration& d_runs;
    std::vector<frame_format::sptr> d_formats;
    std::optional<frame_finder> d_finder;
    std::vector<codeword> d_frames; ///< of a stream that words of other formats have ended
};

} // namespace gr::berd
