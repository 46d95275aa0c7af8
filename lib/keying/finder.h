// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying/proposals.h"
#include "keying/unkeyed.h"

namespace gr::berd::keying {

/// One station's rate differs from another's by up to a per cent. Noise gives a line of this
/// strength in about one try of ten.
constexpr demodulation_task another_burst{ 0.012, judged_symbols, 10 };

/// Finds keyed signals, burst by burst. It remembers the last one's scheme, which then needs no
/// line to stand out.
class finder
{
public:
    /// The `cleaned` samples are without tones and impulses. Those may be the signal's own, so
    /// wherever they differ from the `raw` ones, both are tried.
    finder(sample_store& raw, const sample_store& cleaned, hints told, tracer trace)
        : d_raw(raw), d_cleaned(cleaned), d_told(told), d_trace(std::move(trace))
    {
    }

    /// Raw samples are not kept where nothing is expected of them. This puts the cleaned ones in
    /// their place.
    void recall();

    /// Whether the two differ plainly in a stretch.
    bool was_cleaned(stretch part) const;

    /// Whether a burst begins or ends in a stretch.
    bool level_changes(stretch part) const;

    /// The first signal in a stretch. Pieces of it that end before `from` have been searched.
    std::optional<sighting> find(stretch part, std::int64_t from);

    /// A scheme that is given, in the better of the two kinds of samples.
    std::optional<sighting> find(const scheme& how, stretch part,
                                 demodulation_task task = another_burst);

    /// The first sighting of the same scheme since `from`, which may be that one itself.
    /// By default, the samples up to the sighting have been searched for bursts.
    sighting earliest(sighting seen, std::int64_t from,
                      std::optional<std::int64_t> searched_until = {});

    std::optional<unkeyed_signal> name(stretch part);

    bool knows_any() const { return d_last.has_value(); }
    bool knows(const scheme& how) const { return d_last && d_last->resembles(how); }
    void remember(std::optional<scheme> how) { d_last = std::move(how); }

    fft_cache& transforms() { return d_transforms; }

private:
    std::vector<stretch> pieces_of(stretch part);
    std::optional<sighting> search(const sample_store& source, stretch piece);
    std::optional<sighting> again(const channelizer& samples, scheme how,
                                  demodulation_task task = another_burst) const;
    std::optional<sighting> again(const scheme& how, const sample_store& source, stretch piece,
                                  demodulation_task task = another_burst);
    std::optional<sighting>
    in_either(stretch part,
              const std::function<std::optional<sighting>(const sample_store&)>& look);

    sample_store& d_raw;
    const sample_store& d_cleaned;
    hints d_told;
    tracer d_trace;
    fft_cache d_transforms;
    std::optional<scheme> d_last;
};

} // namespace gr::berd::keying
