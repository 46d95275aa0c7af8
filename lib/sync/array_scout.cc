// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/array_scout.h"

#include "sync/backoff.h"

#include <limits>

namespace gr::berd {
namespace {

/// Windows between two searches for faint lines, which are also their span; and the most tries of
/// either kind that are passed over while nothing is found.
constexpr int joint_windows = 16;
constexpr unsigned longest_backoff = 64;

/// As a share of the rate: by how much two sample clocks may differ.
constexpr double clock_error = 3e-4;

/// Over the noise floor: a band below this gives its carrier to no better than a tenth of its
/// rate.
constexpr double weak_band = 3;

/// In symbol rates: the error of such a carrier. Receivers whose carriers scatter by less than
/// three times its square are taken to share an oscillator.
constexpr double carrier_error = 0.085;

/// There is none if their oscillators plainly differ.
std::optional<signal_shape> mean_of(std::span<const signal_shape> shapes)
{
    const auto count = static_cast<double>(shapes.size());
    signal_shape mean = shapes[0];
    mean.frequency = mean.rolloff = 0;
    for (const signal_shape& one : shapes)
        mean.frequency += one.frequency / count, mean.rolloff += one.rolloff / count;

    double squares = 0;
    for (const signal_shape& one : shapes)
        squares += std::norm((one.frequency - mean.frequency) * mean.sps / carrier_error);
    return count > 1 && squares < 3 * (count - 1) ? std::optional(mean) : std::nullopt;
}

} // namespace

std::optional<scanner::find> array_scout::help(int member, signal_finder& finder, stretch scanned,
                                               std::int64_t windows, bool last, const tracer& trace)
{
    member_state& own = d_members[member];
    const stretch part = scanned.within({ scanned.end - scanner::longest, scanned.end });
    const auto known = std::ranges::find_if(d_members, [&](const member_state& one) {
        return &one != &own && one.shape && !one.shape->staggered && one.tracked_until > part.begin;
    });
    const bool has_hint = known != d_members.end();
    if (!(has_hint ? is_due(own.tries++, longest_backoff)
                   : windows % joint_windows == 0 && is_due(own.spans++, longest_backoff)) &&
        !last)
        return std::nullopt;
    const auto survey = finder.survey(*own.store, part);
    if (!survey || survey->density.is_flat())
        return std::nullopt;

    if (has_hint) {
        const double rate = 1 / known->shape->sps;
        const auto line =
            finder.faint_line(*survey, { rate * (1 - clock_error), rate * (1 + clock_error) });
        for (const double tried : { line.value_or(rate), rate })
            if (const auto shape = finder.at_rate(*survey, tried)) {
                trace(part.begin, "its band's edges confirm input %d's rate",
                      static_cast<int>(known - d_members.begin()));
                return scanner::find{ *shape, survey->part };
            }
        return std::nullopt;
    }

    // A line is the highest of many, so its own receiver's edges would overrate it.
    const auto confirms = [&](const member_state& one, double rate) {
        const auto theirs = finder.survey(*one.store, part);
        return theirs && finder.at_rate(*theirs, rate);
    };
    for (member_state& other : d_members) {
        if (std::exchange(other.nominated_in, part).end != part.end) {
            const auto theirs = finder.survey(*other.store, part);
            other.nominee = theirs && !theirs->density.is_flat()
                                ? finder.faint_line(*theirs, { 0, 1 })
                                : std::nullopt;
        }
        const auto shape = other.nominee ? finder.at_rate(*survey, *other.nominee) : std::nullopt;
        const auto is_witness = [&](const member_state& one) {
            return &one != &own && confirms(one, *other.nominee);
        };
        if (shape && survey->density.contrast(shape->frequency, *other.nominee).stands_out() &&
            (&other != &own || std::ranges::any_of(d_members, is_witness))) {
            trace(part.begin, "two receivers confirm a faint line at sps %.6g", shape->sps);
            return scanner::find{ *shape, survey->part };
        }
    }
    return std::nullopt;
}

signal_shape array_scout::settle(int member, signal_finder& finder, stretch part, signal_shape own,
                                 const tracer& trace)
{
    member_state& self = d_members[member];
    const auto has_rate = [&](const std::optional<signal_shape>& other) {
        return other && std::abs(other->sps / own.sps - 1) < clock_error;
    };
    const auto is_tracking = [&](const member_state& one) {
        return &one != &self && one.tracked_until > part.begin && has_rate(one.shape);
    };

    const auto survey = finder.survey(*self.store, part);
    if (survey && !own.staggered &&
        survey->density.level(own.frequency, 1 / own.sps) < weak_band * survey->density.floor()) {
        if (!has_rate(d_common) || std::ranges::none_of(d_members, is_tracking)) {
            std::vector<signal_shape> shapes{ own };
            for (const member_state& other : d_members) {
                const auto theirs = &other == &self || is_tracking(other)
                                        ? std::nullopt
                                        : finder.survey(*other.store, part);
                if (const auto shape = theirs               ? finder.at_rate(*theirs, 1 / own.sps)
                                       : is_tracking(other) ? other.shape
                                                            : std::nullopt)
                    shapes.push_back(*shape);
            }
            d_common = mean_of(shapes);
        }
        if (d_common &&
            std::abs(d_common->frequency - own.frequency) * own.sps < 3 * carrier_error) {
            own.frequency = d_common->frequency, own.rolloff = d_common->rolloff;
            trace(part.begin, "the receivers together give a carrier of %.5f", own.frequency);
        }
    }

    self.shape = own;
    self.tracked_until = std::numeric_limits<std::int64_t>::max();
    for (member_state& one : d_members)
        one.tries = one.spans = 0;
    return own;
}

} // namespace gr::berd
