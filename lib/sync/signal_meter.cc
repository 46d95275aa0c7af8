// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/signal_meter.h"

namespace gr::berd {

std::optional<symbol_sampler> signal_meter::measure(stretch part, double sps, const char* purpose,
                                                    signal_finder::idle_patterns idle) const
{
    const auto survey = finder.survey(store, part);
    if (!survey)
        return std::nullopt;
    const bool flat = survey->density.is_flat();
    trace(survey->part.begin, "%s, in %d samples: unevenness %.2f (needs over 1)%s", purpose,
          survey->part.size(), survey->density.unevenness(), flat ? ", so there is none" : "");
    const auto shape = flat ? std::nullopt : finder.find(*survey, sps, idle);
    if (!shape)
        return std::nullopt;
    return symbol_sampler(store, survey->part, *shape);
}

std::optional<symbol_sampler> signal_meter::measure_beside(const signal_shape& known, stretch part,
                                                           double sps, const char* purpose) const
{
    constexpr double harmonic_tolerance = 0.01;
    if (const auto survey = known.is_outshone ? finder.survey(store, part) : std::nullopt)
        if (const auto shape = finder.find_like(*survey, known))
            return symbol_sampler(store, survey->part, *shape);
    auto found = measure(part, sps, purpose);
    const bool is_its_harmonic =
        found && known.is_outshone && found->shape().sps < known.sps &&
        std::abs(std::remainder(known.sps / found->shape().sps, 1)) < harmonic_tolerance;
    return is_its_harmonic ? std::nullopt : found;
}

bool signal_meter::agree(const symbol_sampler& known, const symbol_sampler& found) const
{
    const auto difference = known.difference_to(found);
    trace(found.extent().begin,
          "%s signal: rates differ by %.1e (limit %.0e), timing by %.2f symbols (%.2f), carriers "
          "by %.3f cycles a symbol (%.2f)",
          difference.is_small() ? "the same" : "another", difference.rate,
          signal_difference::most_rate, difference.timing, signal_difference::most_timing,
          difference.carrier, signal_difference::most_carrier);
    return difference.is_small();
}

} // namespace gr::berd
