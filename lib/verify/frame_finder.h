// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "verify/corroboration.h"
#include "verify/deframers.h"

#include <deque>
#include <optional>

namespace gr::berd {

/// Makes records of the frames in one unbroken stream.
/// A frame is verified once it has its evidence, alone or with its neighbours.
class frame_finder
{
public:
    /// The frames of earlier streams have left their evidence in `earlier`, and these do too.
    frame_finder(std::vector<frame_format::sptr> formats, corroboration& earlier,
                 cue_search::soft_bits quality = cue_search::soft_bits::calibrated)
        : d_deframers(std::move(formats), quality), d_runs(earlier)
    {
    }

    /// Takes the decoded bits of some symbols, in a row for each view. `heard` is the record that
    /// frames which begin there are modelled on.
    void add(const std::vector<std::vector<llr>>& views, const codeword& heard, int symbols);

    /// Hands the deframers what was added, and gives the frames that are complete and decided, in
    /// order. After the `last` come no more bits.
    std::vector<codeword> deframe(bool last = false);

    /// The link of the last frame that was verified; empty if none was.
    const std::string& link() const { return d_link; }

private:
    using reader = deframers::reader;

    struct landmark {
        std::int64_t bit;
        double symbols_per_bit;
        codeword heard;
    };
    struct found_frame {
        reader* source;
        corroboration::placement seen;
        codeword record;

        /// Whether it has passed its check, and still lacks evidence.
        bool is_unproven() const { return !record.verified && !record.check.empty(); }
    };

    found_frame place(frame found, reader& source) const;
    bool is_second_reading(const found_frame& found);
    void weigh(found_frame found);
    std::vector<codeword> release(bool last);

    deframers d_deframers;
    corroboration& d_runs;
    const reader* d_proven = nullptr; ///< the last to have had a frame verified
    std::string d_link;
    std::optional<found_frame> d_latest; ///< to have been verified
    std::deque<landmark> d_landmarks;
    std::int64_t d_origin = 0;      ///< of the bits, as d_runs counts
    std::deque<found_frame> d_held; ///< from the first that is unproven on
};

} // namespace gr::berd
