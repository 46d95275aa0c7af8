// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/finder.h"

#include "keying/level_changes.h"
#include "keying/occupancy.h"
#include "modem/kernels.h"
#include "sync/sample_survey.h"

namespace gr::berd::keying {
namespace {

/// Fewer samples hold too few symbols at any rate.
constexpr int shortest_piece = 256;

/// Of one stretch, the longest so many are searched. Shorter bursts are a shorter span's.
constexpr std::size_t most_pieces = 8;

/// In nats: a sighting that no other piece need confirm.
constexpr float plain_evidence = 250;

/// The factor by which cleaning must raise the SNR, or else what it took out was the signal's own.
constexpr float worth_cleaning = 1.1F;

} // namespace

void finder::recall()
{
    const stretch raw = d_raw.held(), missing{ d_cleaned.held().begin, raw.begin };
    if (missing.size() <= 0 || d_cleaned.held().end < raw.begin)
        return;
    std::vector<cfloat> values(missing.size() + raw.size());
    kernel::interleave(d_cleaned.at(0, missing.begin), 1, std::span(values).first(missing.size()));
    if (raw.size() > 0)
        kernel::interleave(d_raw.at(0, raw.begin), 1, std::span(values).last(raw.size()));
    d_raw.restart(missing.begin);
    d_raw.append(values);
}

bool finder::was_cleaned(stretch part) const
{
    constexpr float noticeable = 0.02F; // of the power
    part = part.within(d_raw.held()).within(d_cleaned.held());
    const auto energy = [&](const sample_store& store) {
        return kernel::energy(store.at(0, part.begin), part.size());
    };
    return part.size() > 0 && std::abs(energy(d_cleaned) / energy(d_raw) - 1) > noticeable;
}

bool finder::level_changes(stretch part) const
{
    return steady_pieces(baseband::of(d_cleaned, part)).size() > 1;
}

/// A narrow signal changes the level of all the noise little, so its own band is watched.
std::vector<stretch> finder::pieces_of(stretch part)
{
    constexpr double narrow = 1.0 / 16, room = 3;
    baseband samples = baseband::of(d_raw, part);
    if (samples.size() < shortest_piece)
        return {};
    auto pieces = steady_pieces(samples);
    if (pieces.size() > 1 || samples.is_real)
        return pieces;
    const channelizer whole(samples, d_transforms);
    if (const auto bands = occupancy(whole).bands(); !bands.empty() && bands[0].width < narrow)
        return steady_pieces(whole.select({ bands[0].centre, room * bands[0].width }, 0));
    return pieces;
}

std::optional<sighting> finder::again(const channelizer& samples, scheme how,
                                      demodulation_task task) const
{
    how.least_evidence /= 2; // this burst may be weaker
    return judge(demodulate(samples, std::move(how), task), d_trace);
}

std::optional<sighting> finder::again(const scheme& how, const sample_store& source, stretch piece,
                                      demodulation_task task)
{
    if (piece.size() < shortest_piece)
        return std::nullopt;
    auto found = again(channelizer(baseband::of(source, piece), d_transforms), how, task);
    if (found)
        found->source = &source;
    return found;
}

std::optional<sighting> finder::search(const sample_store& source, stretch piece)
{
    const channelizer samples(baseband::of(source, piece), d_transforms);
    std::optional<band> wanted;
    if (const auto survey =
            d_told.frequency ? survey_samples(source, piece, d_transforms) : std::nullopt)
        if (const auto near = survey->density.filters_near(*d_told.frequency, survey->real);
            !near.empty())
            wanted = { near.back().second,
                       near.back().first.highest_rate / band_filter::rate_over_width };
    auto best = d_last ? again(samples, *d_last) : std::nullopt;
    keep_better(best, best_scheme(samples, d_told, wanted, d_trace));
    if (best)
        best->source = &source;
    return best;
}

std::optional<sighting>
finder::in_either(stretch part,
                  const std::function<std::optional<sighting>(const sample_store&)>& look)
{
    auto found = look(d_raw);
    if (auto other = was_cleaned(part) ? look(d_cleaned) : std::nullopt;
        other && (!found || other->snr > worth_cleaning * found->snr))
        keep_better(found, std::move(other));
    return found;
}

std::optional<sighting> finder::find(const scheme& how, stretch part, demodulation_task task)
{
    recall();
    return in_either(part,
                     [&](const sample_store& source) { return again(how, source, part, task); });
}

std::optional<sighting> finder::find(stretch part, std::int64_t from)
{
    recall();
    part = part.within(d_cleaned.held());
    auto pieces = pieces_of(part);
    const bool is_cut = pieces.size() > 1;
    std::erase_if(pieces,
                  [&](stretch one) { return one.end <= from || one.size() < shortest_piece; });
    std::ranges::stable_sort(pieces, std::greater(), &stretch::size);
    pieces.resize(std::min(pieces.size(), most_pieces));
    std::ranges::sort(pieces, {}, &stretch::begin);

    // Fading, a preamble or the keying itself may have cut one signal into pieces that are too
    // short.
    if (is_cut)
        pieces.push_back(part);
    std::optional<sighting> best;
    for (const stretch piece : pieces) {
        keep_better(best, in_either(piece, [&](const sample_store& source) {
                        return search(source, piece);
                    }));
        if (best && best->evidence > plain_evidence)
            break;
    }
    return best;
}

std::optional<unkeyed_signal> finder::name(stretch part)
{
    const baseband samples =
        baseband::of(d_raw.held().begin > part.begin ? d_cleaned : d_raw, part);
    auto found = samples.size() < shortest_piece ? std::nullopt
                                                 : name_unkeyed(channelizer(samples, d_transforms));
    if (found)
        d_trace(part.begin, "the samples look like %s, at %.5f cycles a sample",
                found->named.waveform.c_str(), found->named.frequency);
    return found;
}

sighting finder::earliest(sighting seen, std::int64_t from,
                          std::optional<std::int64_t> searched_until)
{
    constexpr double rate_doubt = 1e-3; // for one station
    const auto length = std::llround(judged_symbols * seen.how.samples_per_symbol());
    // The bursts of a known scheme have been looked for already, but not its beginning.
    const int most_misses = knows(seen.how) ? 1 : std::numeric_limits<int>::max();
    std::int64_t end = seen.extent.begin;
    for (int misses = 0; end > from && (misses < most_misses || end > searched_until.value_or(end));
         end -= length - length / 2 / 2) {
        const stretch part = stretch{ end - length, end }.within({ from, end });
        // The same burst needs no line, which a narrow filter leaves faint.
        const demodulation_task same_station{ rate_doubt, judged_symbols,
                                              misses == 0 ? 0 : another_burst.least_strength };
        std::optional<sighting> found;
        for (const stretch piece : steady_pieces(baseband::of(*seen.source, part)))
            if (!found)
                found = again(seen.how, *seen.source, piece, same_station);
        misses += found ? 0 : 1;
        seen = found.value_or(seen);
    }
    return seen;
}

} // namespace gr::berd::keying
