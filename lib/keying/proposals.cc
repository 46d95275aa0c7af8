// SPDX-License-Identifier: GPL-3.0-or-later
// The schemes that are tried, each behind a test that costs far less than its demodulator:
//
//   on                    detector             keyed
//   real samples          none                 2 or 4 levels; tones
//   I and Q               none                 tones
//   a steady envelope     frequency            4 levels; tones; BPSK on a subcarrier
//   a carrier's line      envelope             2 levels
//                         residual carrier     2 levels; BPSK on a subcarrier
//   that line, a null at  suppressed carrier   2 levels
//   the centre, or a rival
#include "keying/proposals.h"

#include "keying/detectors.h"
#include "keying/occupancy.h"
#include "keying/symbol_timing.h"

namespace gr::berd::keying {
namespace {

using enum detector::kind;

/// Fewer symbols make no line.
constexpr double least_symbols = 64;

/// Of the samples' rate: the highest that levels are sought at, and tones.
constexpr double highest_keying = 0.52, highest_tones = 0.8;

/// Of the strongest lines, so many are judged.
constexpr std::size_t most_lines = 4;

/// A hint at the rate may be 2% off.
constexpr double hint_tolerance = 0.025;

/// Of a band's envelope. FM above its threshold has less, and so do some linear modulations.
constexpr float steady_kurtosis = 1.4F;

/// Of a band's envelope: OOK has 2. BPSK's dips at its transitions look like two levels too.
constexpr float keyed_kurtosis = 1.55F;

/// Filtered BPSK has more than this. FSK of a whole index has two levels on one axis too.
constexpr float filtered_kurtosis = 1.12F;

/// Of a band's power. Less is a carrier's leak. PM has so much at an index of 1.33 radians.
constexpr float least_carrier = 0.05F;

class explorer
{
public:
    explorer(const channelizer& raw, const hints& told, const tracer& trace)
        : d_raw(raw), d_spectrum(raw), d_told(told), d_trace(trace)
    {
    }

    void explore(std::optional<band> wanted)
    {
        const channelizer& raw = d_raw;
        const occupancy& spectrum = d_spectrum;
        if (raw.is_real() && !wanted)
            try_levels(raw, {}, { 2, 4 });
        const auto bands = wanted ? std::vector{ *wanted } : spectrum.bands();
        for (const band occupied : bands)
            try_tones(raw, {}, occupied);
        if (const auto on_carrier = std::ranges::find_if(
                bands, [&](band one) { return !raw.is_real() || one.is_on_carrier(); });
            on_carrier != bands.end())
            try_carriers(raw, spectrum, *on_carrier);
    }

    std::optional<sighting> best;

private:
    using chain = std::vector<detector>;

    void try_carriers(const channelizer& raw, const occupancy& spectrum, band occupied)
    {
        // Over the occupied band: room for FM's skirts, and for the harmonics of keyed levels.
        constexpr double for_fm = 1.15, for_levels = 1.5;
        // Biphase has less than this share of its band's level in the part of it around the
        // carrier.
        constexpr float null_depth = 0.5F, null_width = 0.125F;

        const auto around = [&](double centre, double room) {
            const double width = occupied.width + 2 * std::abs(centre - occupied.centre);
            return band{ centre, std::min(room * width, raw.sample_rate()) };
        };
        const auto line = spectrum.carrier_of(occupied, least_carrier);
        if (line) {
            behind(raw, {}, { envelope, around(*line, for_levels) },
                   [&](auto& signal, auto& through) { try_levels(signal, through, { 2 }); });
            behind(raw, {}, { residual_carrier, around(*line, for_levels) },
                   [&](auto& signal, auto& through) {
                       try_levels(signal, through, { 2 });
                       try_subcarrier(signal, through);
                   });
        }

        if (const band wide = around(occupied.centre, for_fm);
            kurtosis_in(raw, wide) < steady_kurtosis)
            behind(raw, {}, { frequency, wide }, [&](auto& audio, auto& through) {
                try_levels(audio, through, { 4 });
                for (const band tones : occupancy(audio).bands())
                    try_tones(audio, through, tones);
                try_subcarrier(audio, through);
            });
        // Plain BPSK is the linear search's, unless it has a line, by which the conditioner may
        // have harmed it. But most other schemes fit it in part, and so must beat it.
        if (best || line ||
            spectrum.level({ occupied.centre, null_width * occupied.width }) <
                null_depth * spectrum.level(occupied))
            behind(raw, {},
                   { suppressed_carrier, around(line.value_or(occupied.centre), for_levels) },
                   [&](auto& signal, auto& through) { try_levels(signal, through, { 2 }); });
    }

    /// Does some work on what one more detector gives.
    static void behind(const channelizer& signal, chain through, detector next, auto work)
    {
        const channelizer detected(detect(signal, next), signal.transforms());
        through.push_back(next);
        work(detected, through);
    }

    void try_subcarrier(const channelizer& audio, const chain& through)
    {
        for (const band side : occupancy(audio).bands())
            if (side.is_on_carrier())
                behind(
                    audio, through,
                    { suppressed_carrier, { side.centre, 2 * std::min(side.width, side.centre) } },
                    [&](auto& signal, auto& both) { try_levels(signal, both, { 2 }); });
    }

    /// The strongest, without repeats. With a hint, those at its rate or at biphase's.
    std::vector<double> rates_in(const channelizer& signal, double lowest, double highest) const
    {
        const auto is_near = [](double rate, double other) {
            return std::abs(rate / other - 1) < hint_tolerance;
        };
        lowest = std::max(lowest, least_symbols / signal.duration());
        if (d_told.sps > 0)
            lowest = (1 - hint_tolerance) / d_told.sps,
            highest = std::min(highest_keying * signal.sample_rate(),
                               2 * (1 + hint_tolerance) / d_told.sps);
        std::vector<double> rates;
        for (const auto [rate, strength] : rate_lines(signal, lowest, highest))
            if (rates.size() < most_lines &&
                std::ranges::none_of(rates,
                                     [&, own = rate](double other) { return is_near(own, other); }))
                rates.push_back(rate);
        return rates;
    }

    void try_levels(const channelizer& signal, const chain& through,
                    std::initializer_list<int> counts)
    {
        // Four levels look like two at an Es/N0 of 3 dB, so a much cleaner eye is not theirs.
        constexpr float open_eye = 4;
        for (const double rate : rates_in(signal, 0, highest_keying * signal.sample_rate()))
            for (const int levels : counts)
                if (try_scheme(signal, signal, { through, rate, {}, levels }) > open_eye)
                    break;
    }

    void try_tones(const channelizer& signal, const chain& through, band occupied)
    {
        // The rate, as shares of the band: from an index of 30 to the narrowest GMSK.
        constexpr double lowest = 1.0 / 32, highest = 1.7;
        // The discriminator's filter must not cut the tones' skirts.
        constexpr double room = 1.1;
        occupied.width *= room;
        const channelizer frequency(soft_discriminator(signal, occupied), signal.transforms());
        for (const double rate :
             rates_in(frequency, lowest * occupied.width,
                      std::min(highest * occupied.width, highest_tones * signal.sample_rate())))
            try_scheme(signal, frequency, { through, rate, tone_pair{ occupied } });
    }

    /// Gives the Es/N0 that it seems to have.
    float try_scheme(const channelizer& signal, const channelizer& timed_by, scheme how)
    {
        const double doubt = 1 / (how.rate * signal.duration());
        const reception heard =
            demodulate(signal, timed_by, std::move(how), { doubt, judged_symbols });
        if (auto found = judge(heard, d_trace); found && is_wanted(*found)) {
            found->how.doubt += falls_short(*found) ? 1 : 0;
            keep_better(best, std::move(found));
        }
        return heard.present.empty() ? 0 : heard.snr;
    }

    /// Whether a fit is far worse than the spectrum's own SNR allows. Audio's floor says nothing.
    bool falls_short(const sighting& seen) const
    {
        constexpr double share = 0.4, plenty = 50; // 4 dB, and 17 dB
        const auto bands = d_spectrum.bands();
        return !d_raw.is_real() && !bands.empty() &&
               seen.snr < share * std::min(d_spectrum.snr_in(bands[0]) * bands[0].width *
                                               seen.how.samples_per_symbol(),
                                           plenty);
    }

    bool is_wanted(const sighting& seen) const
    {
        // Levels fill the band down to 0 Hz. Any BPSK on a carrier has two levels at twice that.
        constexpr double near_zero = 0.1, middle = 0.35, probe = 0.16; // in symbol rates
        constexpr float least_near_zero = 0.3F;
        const scheme& how = seen.how;
        const auto level_at = [&](double share) {
            return d_spectrum.level({ share * how.rate, probe * how.rate });
        };
        if (how.detectors.empty() && !how.tones && !*how.biphase &&
            level_at(near_zero) < least_near_zero * level_at(middle))
            return false;
        if ((how.has(envelope) || how.is_plain_bpsk()) &&
            kurtosis_in(d_raw, how.detectors[0].around, seen.extent) <
                (how.has(envelope) ? keyed_kurtosis : filtered_kurtosis))
            return false;
        const double width = how.detectors.empty() ? how.rate + (how.tones ? how.tones->shift : 0)
                                                   : how.detectors[0].around.width;
        return (d_told.sps == 0 ||
                std::abs(how.samples_per_symbol() / d_told.sps - 1) < hint_tolerance) &&
               std::abs(d_told.frequency.value_or(how.carrier()) - how.carrier()) < width / 2;
    }

    const channelizer& d_raw;
    occupancy d_spectrum;
    const hints& d_told;
    const tracer& d_trace;
};

} // namespace

std::optional<sighting> best_scheme(const channelizer& raw, const hints& told,
                                    std::optional<band> wanted, const tracer& trace)
{
    explorer search(raw, told, trace);
    search.explore(wanted);
    return std::move(search.best);
}

} // namespace gr::berd::keying
