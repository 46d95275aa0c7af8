// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/deframer.h>

#include <array>

namespace gr::berd {

/// Looks for the cues of many formats at once, in less time than one deframer would take.
class cue_search
{
public:
    struct sighting {
        std::size_t format;
        int position;
    };

    /// A place counts if its soft bits bear it out, or if it has one wrong bit or none. Rough soft
    /// bits are sure of some wrong ones, and may have two.
    enum class soft_bits { calibrated, rough };

    /// Throws std::invalid_argument for a cue that cannot be.
    cue_search(std::span<const frame_format::sptr> formats, soft_bits quality);

    /// The bits that a cue may take up.
    int span() const { return d_span; }

    /// Those that end at bit `from` or later.
    std::vector<sighting> find(std::span<const llr> bits, int from) const;

private:
    static constexpr int lanes = 16;
    using counts = std::uint8_t __attribute__((vector_size(lanes)));

    /// Up to `lanes` cues that differ only in their bits.
    struct group {
        std::vector<int> delays;
        int stride = 0;
        std::vector<std::pair<std::size_t, std::uint32_t>> cues;  ///< with their formats
        std::array<std::array<counts, 256>, cue::bytes> errors{}; ///< by byte, and its value heard

        int length() const;
        int memory() const;
    };

    void add(std::size_t format, const cue& sign);
    void search(const group& cues, std::span<const llr> bits, int origin,
                std::vector<sighting>& found) const;

    std::vector<group> d_groups;
    int d_undoubted_errors;
    int d_span = 0;
};

} // namespace gr::berd
