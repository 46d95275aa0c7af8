// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/api.h>

#include <functional>
#include <limits>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace gr::berd {

/// A frame in the decoded bits of an inner code.
struct frame {
    std::int64_t begin = 0, end = 0; ///< in bits, from the first that its deframer was given
    std::vector<std::uint8_t> bytes;
    std::string check;   ///< the outer check that it passed, such as "rs"; empty if none
    std::string framing; ///< what the deframer had to find out, as link options

    /// In nats against random bits at one place, from its delimiter and its checks. With less than
    /// 30 it needs other frames near it to be verified. By default its deframer vouches for it.
    float evidence = std::numeric_limits<float>::infinity();

    bool ambiguous = false; ///< other bytes pass the check too, and nothing chooses between them
    std::vector<std::uint8_t> cadu = {}; ///< as for a codeword
};

/// Finds and checks frames in one unbroken run of decoded bits.
///
/// The bits may all be inverted, since neither a constellation nor most codes can tell.
class deframer
{
public:
    virtual ~deframer() = default;

    /// Takes the next bits, and gives the frames that they complete, in order. After the `last`
    /// there are no more.
    virtual std::vector<frame> push(std::span<const llr> bits, bool last) = 0;
};

/// Four bytes, or their inverse, that show where a format's frames may be.
struct cue {
    static constexpr int bytes = 4;

    std::uint32_t bits = 0;       ///< the first is the highest
    std::vector<int> delays = {}; ///< it lies in the sum of each bit and those so far before it
    int stride = 8;               ///< bits from each of its bytes to the next
};

/// One way in which a stream may be framed. The built-in ones are Python's, from link files.
struct frame_format {
    using sptr = std::shared_ptr<frame_format>;

    std::string link;
    std::string code; ///< a code within the frames, for records to name in place of the stream's
    std::function<std::unique_ptr<deframer>()> open;

    /// With cues, a deframer is opened only for the bits within `reach` of one, until it has had a
    /// frame verified. Each run of them begins at an even bit.
    std::vector<cue> cues = {};
    int reach = 0;
};

} // namespace gr::berd
