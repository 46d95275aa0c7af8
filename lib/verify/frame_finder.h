// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "sync/sample_store.h"

#include <gnuradio/berd/deframer.h>
#include <gnuradio/berd/findings.h>

#include <deque>

namespace gr::berd {

/// Runs every deframer over every view of one unbroken stream, and makes records of their frames.
class frame_finder
{
public:
    explicit frame_finder(std::vector<frame_format::sptr> formats) : d_formats(std::move(formats))
    {
    }

    /// Takes the decoded bits of some symbols, in a row for each view. `heard` is the record that
    /// frames which begin there are modelled on.
    void add(const std::vector<std::vector<llr>>& views, const codeword& heard, int symbols);

    /// Hands the deframers what was added, and gives the frames that are complete, in order. After
    /// the `last` come no more bits.
    std::vector<codeword> deframe(bool last = false);

    /// The link whose check a frame last passed; empty if none has.
    const std::string& link() const { return d_link; }

private:
    struct reader {
        const frame_format* format;
        std::size_t view;
        std::unique_ptr<deframer> frames;
    };
    struct landmark {
        std::int64_t bit;
        double symbols_per_bit;
        codeword heard;
    };

    codeword record(frame found, const frame_format& format) const;

    std::vector<frame_format::sptr> d_formats;
    std::vector<reader> d_readers;
    const reader* d_proven = nullptr; ///< the last to have checked a frame
    std::string d_link;
    std::deque<landmark> d_landmarks;
    std::int64_t d_bits = 0;
    std::vector<std::vector<llr>> d_waiting; ///< for each view
};

} // namespace gr::berd
