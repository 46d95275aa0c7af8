// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/symbol_output.h"

#include "detect/detector.h"
#include "modem/kernels.h"

namespace gr::berd {
namespace {

/// Symbols by which one window's are matched to the next one's.
constexpr int overlap = 128;

} // namespace

void symbol_output::describe(selection among, stretch area, stretch step, int slack)
{
    std::vector<soft_symbols> followed;
    replace(followed, step.end);
    for (soft_symbols& run : followed)
        d_owner.log.add_symbols(std::move(run), slack);
    if (d_track)
        return;

    among.holds.assign(among.holds.size(), false); // no code is weighed, and so none is tried
    d_windows = d_last ? d_windows + 1 : 0;
    const scratch_task known{ .level = level_after(d_windows, false),
                              .earlier = d_last ? &d_last->tuned : nullptr,
                              .enough = d_last ? still_serves * d_last->nats_per_symbol : 0,
                              .begin_before = step.end };
    const auto seen =
        d_search.from_scratch({ among, area }, known, [](const guess&) { return false; }).seen;
    if (!seen)
        return;
    d_last = { seen->tuned_at_end(), seen->nats_per_symbol() };
    step.begin = std::max(step.begin, d_owner.log.symbols_until());
    if (step.size() > 0)
        d_owner.log.add_symbols(turned_to_tail(*seen, step), slack);
}

void symbol_output::take_over(const track& at)
{
    if (d_owner.config.symbols && !d_track)
        d_track = at;
}

void symbol_output::replace(std::vector<soft_symbols>& runs, std::int64_t until)
{
    std::vector<soft_symbols> own;
    const std::int64_t from = d_track ? d_track->place.symbols().begin : until;
    std::int64_t reached = from;
    while (d_track && reached < until) {
        const int words = segment_reader::words_for(*d_track->scheme, until - reached);
        segment part = d_segments.read(*d_track, words, false, d_owner.hurried);
        if (part.present.size() == 0) {
            d_track.reset();
            break;
        }
        own.push_back(std::move(*part.equalized));
        reached = d_track->place.symbols().begin;
    }
    std::erase_if(runs, [&](const soft_symbols& run) {
        const std::int64_t middle = run.symbol + std::ssize(run.symbols) / 2;
        return middle >= from && middle < reached;
    });
    std::ranges::move(own, std::back_inserter(runs));
    std::ranges::stable_sort(runs, {}, &soft_symbols::symbol);
}

/// Each window's phase is found anew, and the constellation's symmetry leaves it open.
soft_symbols symbol_output::turned_to_tail(const sighting& seen, stretch part)
{
    const candidate_set& candidates = d_owner.candidates;
    const auto& group = candidates.alphabets[seen.alphabet];
    range inside = seen.view.local(part);
    inside.begin += candidates.staggered && !seen.view.is_real(inside.begin) ? 1 : 0;
    const range tail = range{ inside.end, inside.end + overlap }.within({ 0, seen.view.count() });
    auto heard = seen.view.equalized({ inside.begin, std::max(inside.end, tail.end) });

    cfloat match = std::numeric_limits<float>::min();
    for (int i = 0; d_tail_begin == part.begin && i < std::min<int>(heard.count, d_tail.size());
         ++i)
        match += d_tail[i] * std::conj(heard.value[i]);
    const int rotations = candidates.staggered ? 2 : group.alphabet->rotations;
    const auto steps = std::lround(std::arg(match) / std::arg(turn(1, 2 * rotations)) / 2);
    samples turned;
    turned.resize(heard.count);
    kernel::spin(heard.value, heard.count, turn(static_cast<int>(steps), rotations), 0,
                 turned.at());

    d_tail_begin = part.end;
    d_tail.clear();
    for (int i = inside.size(); i < heard.count; ++i)
        d_tail.push_back(turned[i]);
    for (int i = 1; i < inside.size() && candidates.staggered; i += 2)
        turned.set(i, turned[i].imag());
    return berd::describe(seen.view, inside, { turned.at(), heard.precision, inside.size() },
                          *group.modulation);
}

} // namespace gr::berd
