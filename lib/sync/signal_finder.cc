// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/signal_finder.h"

#include "modem/kernels.h"
#include "sync/band_edges.h"
#include "sync/staggered_lines.h"

#include <bit>
#include <numbers>
#include <numeric>

namespace gr::berd {
namespace {

/// With fewer symbols in the samples, a line lies among the slow changes of the envelope.
constexpr int least_symbols = 100;

/// With fewer, even a strong signal's kurtosis shows no line.
constexpr int least_symbols_for_kurtosis = 8000;

/// Nor does the square of offset QPSK.
constexpr double least_symbols_for_square = 1000;

/// A hint at the rate may be 2% off. The rest is for the width of a bin.
constexpr double hint_tolerance = 0.025;

/// In real samples, any signal on a carrier and its image look like the two edges of a band at 0
/// Hz. A true one falls to half at its edges, or with as much noise as signal to this share. The
/// levels are taken over such a part of the band.
constexpr double most_at_edge = 0.8, probe_width = 0.125;

/// In nats over the highest bin of noise. Its mean is estimated, so more pass than once in e^10
/// searches, and the band's edges must confirm each. Another receiver's can confirm a fainter one.
constexpr float plain_line = 10, faint = 1;

/// Confirming a line costs an FFT of all the samples.
constexpr std::ptrdiff_t most_lines = 4;

/// Whether a signal is the better answer than one whose line is stronger. Distortion makes coherent
/// edges of its own, around a band that is less full. A peak of the channel is fuller than its
/// signal too, but holds much less of the power.
bool displaces(const signal_shape& one, const signal_shape& stronger, const power_spectrum& density)
{
    constexpr double least_level_ratio = 1.2, least_power_ratio = 0.8;
    const double level = density.level(one.frequency, 1 / one.sps),
                 other = density.level(stronger.frequency, 1 / stronger.sps);
    return !is_ghost_of(one, stronger) && level > least_level_ratio * other &&
           (level - density.floor()) / one.sps >
               least_power_ratio * (other - density.floor()) / stronger.sps;
}

/// The share of a band's power that lies in lines. Gaussian bins put 2% there, and echoes some
/// more.
float share_in_lines(std::span<const cfloat> spectrum, double centre, double rate)
{
    constexpr float line_over_mean = 6;
    const auto size = std::ssize(spectrum);
    std::vector<float> powers(static_cast<std::size_t>(rate * static_cast<double>(size)));
    auto bin = std::lround((centre - rate / 2 + 1) * static_cast<double>(size));
    for (float& power : powers)
        power = std::norm(spectrum[bin++ % size]);
    const float total = std::reduce(powers.begin(), powers.end());
    const float least = line_over_mean * total / static_cast<float>(powers.size());
    std::erase_if(powers, [least](float power) { return power <= least; });
    return std::reduce(powers.begin(), powers.end()) / total;
}

/// More is an idle pattern, whose lines are coherent at every multiple of its own rate.
constexpr float most_in_lines = 0.6F;

} // namespace

bool is_ghost_of(const signal_shape& one, const signal_shape& other)
{
    constexpr float least_coherence_ratio = 0.25F;
    return one.coherence > 0 && one.coherence <= least_coherence_ratio * other.coherence &&
           std::abs(one.sps / other.sps - 1) > hint_tolerance;
}

/// The FFT of the samples, moved down by `shift`.
std::vector<cfloat> signal_finder::spectrum_of(const samples& values, double shift)
{
    const int count = values.size();
    auto& whole = d_transforms.get(static_cast<int>(std::bit_ceil(static_cast<unsigned>(count))));
    samples shifted;
    shifted.resize(count);
    kernel::spin(values.at(), count, 1, -2 * std::numbers::pi * shift, shifted.at());
    whole.clear();
    for (int i = 0; i < count; ++i)
        whole[i] = shifted[i];
    // Abrupt ends would be coherent at every frequency. Ramps this short cost a line 0.2 dB.
    constexpr int lengths_per_ramp = 32;
    for (int i = 0, ramp = count / lengths_per_ramp; i < ramp; ++i) {
        const float rise = static_cast<float>(i) / static_cast<float>(ramp),
                    weight = rise * rise * (3 - 2 * rise);
        whole[i] *= weight, whole[count - 1 - i] *= weight;
    }
    whole.run();
    return { whole.values().begin(), whole.values().end() };
}

/// To those that the length and any hint allow.
void signal_finder::bound_rates(band_filter& filter, const view& in)
{
    filter.lowest_rate =
        std::max({ filter.lowest_rate, static_cast<double>(least_symbols) / in.survey.part.size(),
                   in.sps > 0 ? (1 - hint_tolerance) / in.sps : 0 });
    filter.highest_rate =
        std::min(filter.highest_rate, in.sps > 0 ? (1 + hint_tolerance) / in.sps : 1 / least_sps);
}

std::vector<envelope_line> signal_finder::lines_through(band_filter filter, const view& in)
{
    const auto at = in.survey.part.begin;
    bound_rates(filter, in);
    if (filter.lowest_rate >= filter.highest_rate) {
        d_trace(at, "%s: the band, the hint and the length leave no rate to try", filter.name);
        return {};
    }
    const auto [lines, highest, threshold] =
        find_envelope_lines(in.spectrum, filter, in.positive_only, plain_line, d_transforms);
    d_trace(at, "%s, sps %.4g to %.4g: %zu lines; the highest, at sps %.6g, is %.1f (needs %.1f)",
            filter.name, 1 / filter.highest_rate, 1 / filter.lowest_rate, lines.size(),
            highest.rate > 0 ? 1 / highest.rate : 0, highest.strength, threshold);
    return { lines.begin(), lines.begin() + std::min(std::ssize(lines), most_lines) };
}

std::optional<signal_shape> signal_finder::confirm(envelope_line line, const view& in)
{
    const auto& survey = in.survey;
    const auto at = survey.part.begin;
    const double rate = line.rate;
    std::pair centres(in.positive_only ? rate / 2 : -nyquist, nyquist);
    if (in.frequency)
        centres = { std::max(centres.first, *in.frequency - rate / 2), *in.frequency + rate / 2 };
    const auto [coherence, band] =
        fit_band_edges(in.spectrum, spectrum_of(survey.values, rate), rate, centres, survey.duty());
    if (!band) {
        d_trace(at,
                "line at sps %.6g, strength %.1f, refused: band edges' coherence is %.1f (needs "
                "%.0f) for carriers from %.4f to %.4f",
                1 / rate, line.strength, coherence, edge_fit::least_coherence, centres.first,
                centres.second);
        return std::nullopt;
    }
    if (const auto contrast = survey.density.contrast(band->centre, rate);
        !in.hinted && !contrast.stands_out()) {
        d_trace(at,
                "line at sps %.6g, strength %.1f, refused: its band at %.4f is %.2f and %.2f times "
                "its neighbours (needs %.2f and %.2f), with %.2f of the power (needs %.2f)",
                1 / rate, line.strength, band->centre, contrast.over_lower, contrast.over_higher,
                contrast.needed_rise, band_contrast::least_beside_higher, contrast.share,
                band_contrast::least_share);
        return std::nullopt;
    }
    if (const double slope = survey.density.level(rate / 2, probe_width * rate) /
                             survey.density.level(0, probe_width * rate);
        survey.real && !in.positive_only && !in.hinted && slope > most_at_edge) {
        d_trace(at,
                "line at sps %.6g, strength %.1f, refused: its band's edge is %.2f of its level at "
                "0 Hz (limit %.2f)",
                1 / rate, line.strength, slope, most_at_edge);
        return std::nullopt;
    }
    if (const float share = share_in_lines(in.spectrum, band->centre, rate);
        in.idle == idle_patterns::do_not_count && share > most_in_lines) {
        d_trace(at,
                "line at sps %.6g, strength %.1f, refused: %.2f of its band's power is in lines "
                "(limit %.2f), as in an idle pattern",
                1 / rate, line.strength, share, most_in_lines);
        return std::nullopt;
    }
    d_trace(at,
            "line at sps %.6g, strength %.1f, accepted: band edges' coherence is %.1f (needs "
            "%.0f); carrier %.5f, roll-off %.2f, band %.2f times the floor",
            1 / rate, line.strength, coherence, edge_fit::least_coherence, band->centre,
            band->rolloff, survey.density.level(band->centre, rate) / survey.density.floor());
    return signal_shape{ 1 / rate,    band->centre,           band->rolloff, survey.offset,
                         survey.gain, survey.density.floor(), false,         coherence };
}

/// The confirmed signals, in the order of their lines' strength.
std::vector<signal_shape> signal_finder::candidates(const view& in)
{
    const auto& density = in.survey.density;
    auto lines = lines_through(density.filter_by_snr(), in);
    if (const auto narrow =
            lines.empty() ? density.filter_narrow_band(in.positive_only) : std::nullopt)
        lines = lines_through(*narrow, in);
    if (lines.empty())
        lines = lines_through(density.filter_at_edges(in.positive_only), in);
    std::vector<signal_shape> confirmed;
    for (const envelope_line line : lines)
        if (const auto shape = confirm(line, in))
            confirmed.push_back(*shape);
    return confirmed;
}

std::optional<signal_shape> signal_finder::find_staggered(const view& in)
{
    const auto& density = in.survey.density;
    return staggered_through(
        density.filter_narrow_band(in.positive_only).value_or(density.filter_by_snr()), in);
}

std::optional<signal_shape> signal_finder::staggered_through(band_filter filter, const view& in)
{
    // Its band must stand above both neighbours. Half of a BPSK signal lies between two lines too.
    constexpr double least_contrast = 1.1;

    // And it must fill this share of that band, in spite of any echoes.
    constexpr double least_filled = 0.6;

    // A raised cosine has this share of its power, times its roll-off, past either edge. Echoes
    // confuse that, and the roll-off only has to suit the filter that brings the lines out.
    constexpr double past_edge = 0.0908, least_rolloff = 0.2, most_rolloff = 1;
    constexpr double skirt_centre = 0.75, skirt_width = 0.5; // in symbol rates

    const auto& density = in.survey.density;
    filter.lowest_rate =
        std::max(filter.lowest_rate, least_symbols_for_square / in.survey.part.size());
    bound_rates(filter, in);
    if (filter.lowest_rate >= filter.highest_rate)
        return std::nullopt;
    for (const auto [carrier, rate, strength] :
         find_line_pairs(in.spectrum, filter, in.positive_only, d_transforms)) {
        const auto contrast = density.contrast(carrier, rate);
        const bool is_band =
            (in.frequency ? contrast.over_lower > least_contrast
                          : contrast.stands_out() && contrast.over_higher > least_contrast) &&
            density.occupancy() > least_filled * rate &&
            std::abs(in.frequency.value_or(carrier) - carrier) < rate / 2 &&
            share_in_lines(in.spectrum, carrier, rate) < most_in_lines;
        d_trace(in.survey.part.begin,
                "two lines in the square, as of offset QPSK at sps %.6g and carrier %.5f, strength "
                "%.1f, %s",
                1 / rate, carrier, strength,
                is_band ? "accepted" : "refused: no such band stands out");
        if (!is_band)
            continue;

        const auto above_floor = [&](double centre, double width) {
            return width * (density.level(centre, width) - density.floor());
        };
        const double below = above_floor(carrier - skirt_centre * rate, skirt_width * rate),
                     above = above_floor(carrier + skirt_centre * rate, skirt_width * rate);
        // With a hint, a neighbour may lie in one of them.
        const double skirts = in.frequency ? 2 * std::min(below, above) : below + above;
        const double rolloff = skirts / (skirts + above_floor(carrier, rate)) / 2 / past_edge;
        return signal_shape{ .sps = 1 / rate,
                             .frequency = carrier,
                             .rolloff = rolloff > least_rolloff ? std::min(rolloff, most_rolloff)
                                                                : least_rolloff,
                             .offset = in.survey.offset,
                             .gain = in.survey.gain,
                             .noise = density.floor(),
                             .staggered = true };
    }
    return std::nullopt;
}

/// For a band whose edges do not overlap: it has next to no roll-off, or echoes cancel there.
std::optional<signal_shape> signal_finder::find_by_kurtosis(const view& in)
{
    // Nothing else confirms this line, so it needs half as much again as noise would ever reach.
    constexpr float least_strength = 30;
    // Wide enough for any such pulse, and for the error in the carrier.
    constexpr double rolloff = 0.25;
    const auto& density = in.survey.density;
    const auto [centre, width] = density.widest_band(in.positive_only);
    if (width * in.survey.part.size() < least_symbols_for_kurtosis || width > 1 / least_sps)
        return std::nullopt;
    const auto lines = lines_through(density.filter_for_kurtosis(in.positive_only), in);
    if (lines.empty() || lines[0].strength < least_strength)
        return std::nullopt;
    const double rate = lines[0].rate, carrier = density.band_centre(centre, rate);
    if (!density.contrast(carrier, rate).stands_out() ||
        std::abs(in.frequency.value_or(carrier) - carrier) > rate / 2 ||
        share_in_lines(in.spectrum, carrier, rate) > most_in_lines)
        return std::nullopt;
    d_trace(in.survey.part.begin,
            "line at sps %.6g, strength %.1f, accepted without its band's edges; carrier %.5f",
            1 / rate, lines[0].strength, carrier);
    return signal_shape{ 1 / rate,       carrier,         rolloff, in.survey.offset,
                         in.survey.gain, density.floor(), true };
}

signal_shape signal_finder::choose(std::span<const signal_shape> shapes,
                                   const sample_survey& survey) const
{
    signal_shape best = shapes.front();
    for (const signal_shape& one : shapes.subspan(1)) {
        const bool better = displaces(one, best, survey.density);
        d_trace(survey.part.begin, "sps %.6g %s sps %.6g, whose line is stronger", one.sps,
                better ? "has a fuller band than" : "yields to", best.sps);
        if (better)
            best = one;
    }
    return best;
}

std::optional<signal_shape> signal_finder::find_like(const sample_survey& survey,
                                                     const signal_shape& known)
{
    const auto spectrum = spectrum_of(survey.values, 0);
    const view in{ survey,
                   spectrum,
                   known.sps,
                   true,
                   idle_patterns::do_not_count,
                   survey.real && !known.is_baseband,
                   d_frequency };
    if (known.staggered)
        return find_staggered(in);
    const auto shapes = candidates(in);
    return shapes.empty() ? std::nullopt : std::optional(shapes[0]);
}

std::vector<signal_shape> signal_finder::rivals(const sample_survey& survey,
                                                const signal_shape& found)
{
    // Of the band that a signal occupies. Square pulses have a rate of two thirds of it.
    constexpr double lowest_rate = 0.5;
    constexpr int highest_harmonic = 10;
    // In symbol rates. BPSK is offset QPSK at half its rate too, a quarter of it off its centre.
    constexpr double most_off_centre = 0.2;

    std::vector<signal_shape> shapes;
    const double occupied =
        survey.density.occupancy() / (survey.real && !found.is_baseband ? 2 : 1);
    for (int harmonic = 2; harmonic <= highest_harmonic; ++harmonic) {
        signal_shape slower = found;
        slower.sps *= harmonic, slower.staggered = false;
        if (1 / slower.sps > lowest_rate * occupied)
            if (auto shape = find_like(survey, slower))
                shapes.push_back(*shape), shapes.back().is_baseband = found.is_baseband;
    }
    if (!found.staggered && !found.is_baseband) {
        const auto spectrum = spectrum_of(survey.values, 0);
        if (auto shape = find_staggered({ survey, spectrum, 0, false, idle_patterns::do_not_count,
                                          survey.real, d_frequency });
            shape &&
            std::abs(shape->frequency - found.frequency) * std::min(found.sps, shape->sps) <
                most_off_centre)
            shapes.push_back(*shape);
    }
    return shapes;
}

std::optional<double> signal_finder::faint_line(const sample_survey& survey,
                                                std::pair<double, double> rates)
{
    const auto spectrum = spectrum_of(survey.values, 0);
    band_filter filter = survey.density.filter_by_snr();
    std::tie(filter.lowest_rate, filter.highest_rate) = rates;
    bound_rates(filter,
                { survey, spectrum, 0, false, idle_patterns::do_not_count, survey.real, {} });
    if (filter.lowest_rate >= filter.highest_rate)
        return std::nullopt;
    const auto lines =
        find_envelope_lines(spectrum, filter, survey.real, faint, d_transforms).lines;
    return lines.empty() ? std::nullopt : std::optional(lines[0].rate);
}

std::optional<signal_shape> signal_finder::at_rate(const sample_survey& survey, double rate)
{
    const auto spectrum = spectrum_of(survey.values, 0);
    return confirm({ rate, 0 }, { survey, spectrum, 1 / rate, true, idle_patterns::do_not_count,
                                  survey.real, d_frequency });
}

std::optional<signal_shape> signal_finder::find(const sample_survey& survey, double sps,
                                                idle_patterns idle)
{
    const auto spectrum = spectrum_of(survey.values, 0);
    view in{ survey, spectrum, sps, sps > 0 || d_frequency, idle, survey.real, d_frequency };

    // A narrow signal's line drowns among those of its neighbours, so its band is tried alone.
    if (d_frequency)
        for (const auto& [filter, centre] :
             survey.density.filters_near(*d_frequency, survey.real)) {
            view near = in;
            near.frequency = centre;
            for (const envelope_line line : lines_through(filter, near))
                if (const auto shape = confirm(line, near))
                    return shape;
            if (auto shape = staggered_through(filter, near)) {
                shape->room = filter.highest_rate / band_filter::rate_over_width;
                return shape;
            }
        }

    auto shapes = candidates(in);
    for (const auto other_way :
         { &signal_finder::find_staggered, &signal_finder::find_by_kurtosis })
        if (const auto shape = shapes.empty() ? (this->*other_way)(in) : std::nullopt)
            return shape;
    if (shapes.empty() && survey.real) {
        d_trace(survey.part.begin, "real samples with no signal on a carrier; trying baseband");
        in.positive_only = false;
        shapes = candidates(in);
        for (signal_shape& one : shapes)
            one.is_baseband = std::abs(one.frequency) * one.sps < nyquist / 2;
    }
    return shapes.empty() ? std::nullopt : std::optional(choose(shapes, survey));
}

} // namespace gr::berd
