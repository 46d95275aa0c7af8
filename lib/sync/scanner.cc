// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/scanner.h"

#include "sync/backoff.h"
#include "sync/symbol_check.h"

#include <utility>

namespace gr::berd {
namespace {

/// An unchanged spectrum is searched at least once in so many spans.
constexpr unsigned longest_backoff = 64;

/// A scanner that sheds load looks at one window in so many.
constexpr int interval_when_shedding = 8;

} // namespace

bool scanner::deserves_search(const sample_survey& survey, history& past, bool last)
{
    const stretch part = survey.part;
    const auto& density = survey.density;
    const bool was_flat = std::exchange(past.flat, density.is_flat());
    if (past.flat) {
        if (!was_flat)
            d_trace(part.begin,
                    "%d samples have a flat spectrum (unevenness %.2f, needs over 1), as of white "
                    "noise or silence; such spans are not searched while that lasts",
                    part.size(), density.unevenness());
        return false;
    }
    // The longest span is costly, and a wide signal has had thousands of symbols in the next
    // shorter.
    if (part.size() > longest / span_ratio && !density.filter_narrow_band(survey.real))
        return false;
    past.repeats = density.resembles(past.searched) ? past.repeats + 1 : 0;
    if (is_due(past.repeats, longest_backoff))
        past.searched = density;
    else if (!last)
        return false;
    d_trace(part.begin, "searching %d samples: unevenness %.2f (needs over 1), unchanged %u times",
            part.size(), density.unevenness(), past.repeats);
    return true;
}

bool scanner::holds_symbols(const sample_survey& survey)
{
    const auto [passed, measure, value, limit] = check_for_symbols(survey);
    const std::string verdict = passed ? "symbols" : measure;
    if (std::exchange(d_told_of_symbols, verdict) != verdict)
        d_trace(survey.part.begin, "the samples are %s: %s is %.3g (limit %.3g)",
                passed ? "taken as symbols already" : "not symbols already", measure, value, limit);
    return passed;
}

std::optional<scanner::find> scanner::step(signal_finder& finder, const sample_store& store,
                                           effort how, bool last)
{
    d_until = std::min(d_until + window, store.held().end);
    ++d_windows;
    d_searched.clear(), d_is_white = true;
    const bool were_symbols = std::exchange(d_symbols, false);
    for (int span = 0, windows = 1; span < spans; ++span, windows *= span_ratio) {
        // The last samples end every span that holds more than the next shorter one does.
        if (d_windows % windows != 0 && !(last && d_windows > windows / span_ratio))
            continue;
        if (how == effort::shedding && !were_symbols &&
            (windows > 1 || d_windows % interval_when_shedding != 0))
            break;
        const auto part = stretch{ d_until - std::int64_t{ windows } * window, d_until }.within(
            { d_from, d_until });
        const auto survey = finder.survey(store, part);
        if (!survey && windows == 1)
            d_trace(part.begin, "%d samples are too few to search (needs %d)", part.size(),
                    sample_survey::least_samples);
        if (windows == 1 && (!survey || survey->density.is_flat()))
            d_quiet_until = part.begin;
        if (windows == 1)
            d_is_white = !survey || (survey->density.is_flat() && !survey->real);
        if (survey && deserves_search(*survey, d_histories[span], last)) {
            d_searched.push_back(part);
            if (const auto shape = finder.find(*survey, d_sps, signal_finder::idle_patterns::count))
                return find{ *shape, part };
        }
        if (d_sps != 0)
            continue;
        // Samples count as symbols only once a line has had a fair chance to show, in the second
        // span. They are then checked as often again.
        if (windows == 1 && were_symbols)
            d_symbols = d_windows % span_ratio != 0 || (survey && holds_symbols(*survey));
        else if (windows == span_ratio || (last && d_windows == 1))
            d_symbols = survey && holds_symbols(*survey);
        if (d_symbols) {
            d_from = d_until;
            return find{ {}, part };
        }
    }
    return std::nullopt;
}

} // namespace gr::berd
