// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/api.h>

#include <string>
#include <variant>
#include <vector>

namespace gr::berd {

/// Multipath and noise as K receivers see them: r_k[t] = sum_l taps[k][l] s[t - first - l] + noise,
/// for symbols s of unit energy.
struct channel {
    int first = 0;                  ///< delay of the first tap, in symbols
    std::vector<cfloat> taps;       ///< K x L, one receiver after another
    std::vector<float> noise_power; ///< K

    int receivers() const { return static_cast<int>(noise_power.size()); }
    int length() const { return taps.empty() ? 0 : static_cast<int>(taps.size()) / receivers(); }
    cfloat* of(int receiver) { return taps.data() + receiver * length(); }
    const cfloat* of(int receiver) const { return taps.data() + receiver * length(); }
};

/// An echo that lies apart from the main paths.
struct far_path {
    float delay = 0;    ///< in symbols after them; negative if it comes early
    float power_db = 0; ///< against theirs
};

/// One codeword's place in the stream, and what it decoded to. Under a stream code it is a frame.
struct codeword {
    std::int64_t symbol = 0; ///< index of its first symbol, or of its frame's if it is the first
    int symbols = 0;         ///< how many it spans
    std::string modulation, code;
    bool verified = false;  ///< its check holds, and no rival word, offset or phase comes close
    bool ambiguous = false; ///< turned, mirrored or under another link option, it is another word
    bool mirrored = false;  ///< the spectrum is inverted
    float snr_db = 0;       ///< energy of all paths over the noise power, summed over receivers
    float frequency = 0;    ///< carrier offset left in the samples, in cycles per symbol
    channel estimate;       ///< in the samples' own scale
    int bit_count = 0;
    std::vector<std::uint8_t> bits; ///< the payload, packed, first bit most significant
    std::string link = {};
    std::string check = {};   ///< the strongest test that it passed: parity, bch, rs or crc
    std::string framing = {}; ///< of a frame: what had to be found out, as link options

    float doppler_spread = 0; ///< twice the paths' rms Doppler shift, in cycles per symbol
    std::vector<far_path> far_paths = {}; ///< which `estimate` leaves out

    /// Where a verified word follows a marker of whole bytes: that marker, and the word with its
    /// parity as it was received, corrected and descrambled. It is packed as `bits` is.
    std::vector<std::uint8_t> cadu = {};
};

/// A change of verdict. With no modulation there is no signal, or none that is a candidate.
struct verdict {
    struct support {
        std::string modulation, code;
        float evidence = 0; ///< nats for "its parity checks hold" against "they are coin flips"
    };

    std::int64_t symbol = 0;
    std::string modulation, code; ///< empty where not known
    float confidence = 0;         ///< probability that what is named is right
    float snr_db = 0;
    float frequency = 0;
    std::vector<support> hypotheses; ///< those that the last search weighed, best first
    std::string link = {};           ///< empty where not known
};

/// A run of equalised, derotated symbols, whether or not a code matched.
struct soft_symbols {
    std::int64_t symbol = 0;
    std::string modulation;
    std::vector<cfloat> symbols;
    std::vector<llr> bits;        ///< bits per symbol for each of them, before any decoding
    std::vector<cfloat> received; ///< the first receiver's samples at the same places
    std::string link = {};
    std::string code = {};         ///< a convolutional code, if one was found
    std::vector<bit> decoded = {}; ///< its decoder's decisions, unverified and perhaps all inverted
};

using finding = std::variant<codeword, verdict, soft_symbols>;

} // namespace gr::berd
