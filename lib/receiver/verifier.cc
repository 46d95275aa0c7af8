// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/verifier.h"

#include "fec/rivals.h"
#include "modem/evidence.h"
#include "modem/frame_layout.h"
#include "modem/twin_words.h"

#include <numbers>

namespace gr::berd {
namespace {

// All in nats. Each trades a rare wrong word against a slightly less rare lost one.
constexpr float word_evidence = 8, word_evidence_near_threshold = 13;
constexpr float lead_when_fresh = 6, lead_when_locked = 0;
constexpr float lead_over_neighbour = 6;
constexpr float inversion = 13;

/// A tone, DC or an idle pattern: such words belong to most codes, and prove none.
bool is_repetitive(std::span<const bit> bits)
{
    const int length = static_cast<int>(bits.size());
    for (int period = 1; period <= std::min(48, length / 4); ++period) {
        int changes = 0, from = period;
        for (; from + 64 <= length && changes <= length / 32; from += 64) {
            std::uint8_t here = 0; // whole runs and a narrow sum vectorise well
            for (int i = 0; i < 64; ++i)
                here += bits[from + i] ^ bits[from + i - period];
            changes += here;
        }
        for (; from < length && changes <= length / 32; ++from)
            changes += bits[from] ^ bits[from - period];
        if (changes <= length / 32)
            return true;
    }
    return false;
}

} // namespace

bool are_present(std::span<const known_symbol> known, cfloat factor, bool mirror)
{
    // Other symbols would miss by 2 on top of the noise.
    float misses = 0, allowed = 0;
    for (const auto& [sent, heard, precision] : known) {
        misses += precision * std::norm(heard - factor * (mirror ? std::conj(sent) : sent));
        allowed += 1.25F + 0.4F * precision;
    }
    return known.size() >= 8 && misses < allowed;
}

judgement verifier::judge(const claim& word)
{
    const auto& code = *word.scheme.code();
    const auto& frame = word.scheme.layout();
    const int n = code.n(), bits_per_symbol = word.scheme.modulation()->bits_per_symbol();
    d_signed.resize(n);
    float* const agreement = d_signed.data();
    for (int i = 0; i < n; ++i)
        agreement[i] = word.channel[i] * static_cast<float>(1 - 2 * word.bits[i]);
    const std::span<const llr> signed_llrs(agreement, n);

    judgement result;
    const auto [gain, hazard] = evidence::weigh(agreement, n);
    result.evidence = gain - std::numbers::ln2_v<float> * static_cast<float>(code.k());
    if (!(result.evidence >= word_evidence))
        return result;
    if (!frame.scrambled && is_repetitive(word.bits))
        return result;

    const float needed = word.fresh ? lead_when_fresh : lead_when_locked;
    const int step = frame.in_order ? bits_per_symbol : 1;
    if (!frame.scrambled && rivals::lead_over_shifts(code, word.bits, signed_llrs, step) < needed)
        return result;

    if (rivals::inverted_run(code, signed_llrs, bits_per_symbol) > inversion)
        return result;

    for (const auto& twin : word.scheme.twins().words[word.word]) {
        const bool own = are_present(word.known),
                   other = are_present(word.known, twin.factor, twin.mirror);
        if (own && !other)
            continue;
        float lead = 0;
        for (const int position : twin.flips)
            lead += signed_llrs[position];
        if ((other && !own) || (!twin.flips.empty() && lead < needed))
            return result;
        result.ambiguous |= twin.flips.empty();
    }

    // A code's threshold lies near a hazard of 0.9 (1 - rate). At half of that or less, even
    // neighbours of weight 8 are hundreds of times rarer, and not worth the search.
    const float redundancy = 1 - static_cast<float>(code.k()) / static_cast<float>(n);
    result.verified = hazard < (0.3F + 0.4F * redundancy) * redundancy ||
                      (result.evidence >= word_evidence_near_threshold &&
                       rivals::lead_over_neighbours(code, signed_llrs) >= lead_over_neighbour);
    return result;
}

} // namespace gr::berd
