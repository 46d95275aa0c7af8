// SPDX-License-Identifier: GPL-3.0-or-later
#include "front/contest.h"

#include "modem/kernels.h"

namespace gr::berd {
namespace {

using keying::sighting;

/// In nats a symbol. A cleaner fit than this, of about 14 dB, is no better a one.
constexpr float most_merit = 2.5F;

/// Above this Es/N0, of 25 dB, a worse fit is not the noise's doing.
constexpr float most_snr = 300;

/// The odds against a keyed scheme above which it yields to a constellation that is plain.
constexpr float most_doubt = 0.5F;

/// A doubtful scheme yields to a linear signal around it of so many times its length.
constexpr float most_outweighed = 8;

/// Of a linear signal's power. A slower scheme with less is made of its lines.
constexpr float least_power_share = 0.3F;

/// A keyed scheme is a narrower claim than a constellation behind a free channel, which fits most
/// of them too. So these shares of that one's evidence and Es/N0 are enough.
struct allowance {
    float evidence, snr;
};

allowance allowance_of(const keying::scheme& how)
{
    constexpr allowance tones{ 0.85F, 0.6F }, levels{ 0.6F, 0.4F };
    constexpr allowance envelope{ 0.2F, 0.15F };    // which is not coherent
    constexpr allowance four_levels{ 0.6F, 1.25F }; // pi/4-QPSK has four frequencies too
    return how.tones                                   ? tones
           : how.levels > 2                            ? four_levels
           : how.has(keying::detector::kind::envelope) ? envelope
                                                       : levels;
}

/// Whether a signal is plainly shorter than what a scheme is judged on.
bool is_short(stretch extent, double sps)
{
    constexpr double share = 0.9;
    return extent.size() < share * keying::judged_symbols * sps;
}

/// Whether there is only noise on both sides of a stretch, as there is not in a fade.
bool lies_in_noise(const sample_store& store, stretch burst, const signal_shape& shape)
{
    constexpr int gap = 64, length = 384; // symbols
    constexpr float most_rise = 1.3F;
    const auto near = std::llround(gap * shape.sps), far = std::llround((gap + length) * shape.sps);
    return std::ranges::all_of(
        std::array{ stretch{ burst.begin - far, burst.begin - near },
                    stretch{ burst.end + near, burst.end + far } },
        [&](stretch side) {
            side = side.within(store.held());
            return 2 * side.size() > far - near &&
                   kernel::energy(store.at(0, side.begin), side.size()) * shape.gain * shape.gain <
                       most_rise * shape.noise * static_cast<float>(side.size());
        });
}

} // namespace

bool is_clean_enough(const sighting& seen, const linear_fit& fit)
{
    constexpr float as_good = 0.8F, open_snr = 32;
    return seen.snr > as_good * std::min(fit.snr, open_snr);
}

bool contest::keyed_wins(const sighting& seen, linear_reading& rival) const
{
    // Two rates within this share are one.
    constexpr double same_rate = 0.02;
    // BPSK is MSK a quarter of its rate from its centre, behind a filter. This is half of that.
    constexpr double most_off_centre = 0.125;
    // An Es/N0 of 5 dB. A weaker signal that lasts, or has deep echoes, needs the turbo equaliser.
    constexpr float open_eye = 3.2F;

    const signal_shape& shape = rival.sampler.shape();
    const double sps = seen.how.samples_per_symbol();
    const bool has_its_rate = std::abs(shape.sps / sps - 1) < same_rate;
    linear_fit fit = linear_fit::of(*rival.store, rival.sampler, seen.extent);
    if (overlap(rival.sampler.extent(), seen.extent) && rival.fit().evidence > fit.evidence)
        fit = rival.fit(); // the keyed scheme's samples may be mostly an idle pattern
    trace(seen.extent.begin,
          "%s gives %.2f nats a symbol; %d points at sps %.6g give %.2f, at %.1f dB",
          seen.how.name(), seen.merit, fit.points, shape.sps, fit.evidence,
          10 * std::log10(fit.snr));
    const float own_snr = std::min(fit.snr, most_snr);
    // A linear signal's idle pattern fits many schemes, though none of them plainly.
    const bool is_msk = std::abs(seen.how.index() - 0.5) < same_rate;
    if (!shape.is_baseband && fit.evidence + fit.foreseen > plain_linear_evidence &&
        seen.how.doubt > most_doubt &&
        (has_its_rate ? !is_msk && seen.snr < 2 * own_snr : sps > 2 * shape.sps) &&
        seen.how.detectors.empty())
        return false;
    // Some piece of a long signal fits a scheme by chance.
    if (const stretch whole = rival.sampler.extent();
        seen.how.doubt > most_doubt && whole.within(seen.extent).size() == seen.extent.size() &&
        rival.fit().evidence > 2 * least_linear_evidence &&
        rival.fit().evidence * whole.size() / shape.sps > 2 * seen.evidence &&
        whole.size() > most_outweighed * seen.symbols * sps)
        return false;
    if (seen.how.levels > 2 && fit.evidence > seen.merit)
        return false;

    // Transitions show in the envelope and the frequency of any signal, though less cleanly than
    // its symbols do.
    const allowance allowed = allowance_of(seen.how);
    if (has_its_rate && !shape.is_baseband &&
        fit.evidence + fit.foreseen > allowed.evidence * seen.merit &&
        seen.snr < allowed.snr * own_snr)
        return false;
    if (fit.evidence < least_linear_evidence)
        return true;
    if (seen.how.is_plain_bpsk())
        return 2 * fit.evidence < std::min(seen.merit, most_merit) ||
               (is_clean_enough(seen, fit) &&
                (keyed.knows(seen.how)
                     ? is_short(seen.extent, sps)
                     : seen.fills_its_samples && lies_in_noise(cleaned, seen.extent, shape)));
    if (shape.is_baseband) // both read the same levels, and a fit on one axis counts half the noise
        return !has_its_rate || seen.snr > open_eye ||
               (fit.snr / 2 < 2 * seen.snr && is_short(seen.extent, sps));
    if (seen.may_be_linear ||
        (seen.how.tones && seen.how.detectors.empty() && has_its_rate && fit.points == 2 &&
         is_msk && std::abs(shape.frequency - seen.how.carrier()) * sps > most_off_centre &&
         std::abs(fit.frequency) < most_off_centre))
        return false;
    // A neighbour, or a small part of the linear signal's power, is no account of it.
    const double apart = std::abs(shape.frequency - seen.how.carrier()) - seen.how.subcarrier();
    if (fit.evidence > plain_linear_evidence &&
        (apart > 1 / shape.sps + (1 + seen.how.index()) / sps ||
         (sps > shape.sps && !has_its_rate &&
          seen.snr / sps < least_power_share * own_snr / shape.sps)))
        return false;

    // A faster linear reading has no more to tell for that: it is of chips, or of a harmonic.
    return std::min(seen.merit, most_merit) >
           allowed.evidence * std::min(fit.evidence, most_merit) * std::min(sps / shape.sps, 1.0);
}

} // namespace gr::berd
