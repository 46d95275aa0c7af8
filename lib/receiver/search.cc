// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/search.h"

#include "modem/evidence.h"
#include "modem/kernels.h"

#include <cmath>

namespace gr::berd {
namespace {

/// Room for the lanes that run past the last frame start.
constexpr int overrun = 48;

/// Evidence for each of a run of frame starts, as words are added in the order sent.
struct score_board {
    explicit score_board(int starts) : running(starts), best(starts), sum(starts), tally(starts) {}

    void clear()
    {
        for (auto* scores : { &running, &sum, &tally })
            std::fill(scores->begin(), scores->end(), 0);
        std::fill(best.begin(), best.end(), 2 * evidence::hopeless);
    }

    void add(range starts, const float* __restrict values, int tally_end)
    {
        for (int i = starts.begin; i < starts.end; ++i) {
            running[i] = std::max(running[i], 0.F) + values[i - starts.begin];
            best[i] = std::max(best[i], running[i]);
            sum[i] += values[i - starts.begin];
        }
        for (int i = starts.begin; i < std::min(starts.end, tally_end); ++i)
            tally[i] += values[i - starts.begin];
    }

    std::vector<float> running, best, sum, tally;
};

} // namespace

syndrome_search::syndrome_search(const window& state, const candidate_set& candidates,
                                 const family& group, const search_plan& plan)
    : d_candidates(candidates), d_family(group), d_plan(plan),
      d_phases(group.alphabet.rotations * plan.phases), d_stride(plan.area.size() + overrun)
{
    const auto heard = state.equalized(plan.area);
    const int bits = group.modulation->bits_per_symbol(), count = std::max(views(), d_phases);
    d_soft.assign(count * bits * d_stride, 0);
    samples turned;
    turned.resize(heard.count);
    for (int view = 0; view < count; ++view) {
        if (plan.phase_known && view % (d_phases / group.turn_steps) != 0)
            continue;
        float* soft = &d_soft[view * bits * d_stride];
        kernel::spin(heard.value, heard.count, factor(view), 0, turned.at(), view >= d_phases);
        demapper::soft_bits(group.modulation->points(),
                            { turned.at(), heard.precision, heard.count }, { soft, d_stride });
        if (view < 2) { // under a rotating link, one of these is right for any symbol
            const float squares =
                kernel::dot({ soft, soft }, { soft, soft }, bits * d_stride).real() / 2;
            d_mean_square =
                std::max(d_mean_square, squares / static_cast<float>(bits * heard.count));
        }
    }
}

cfloat syndrome_search::factor(int view) const
{
    return turn(-view, d_phases) * (view >= d_phases ? *d_family.alphabet.mirror : 1);
}

/// The evidence for `count` places of a word, each one symbol after the last.
void syndrome_search::weigh(int view, const word_place<int>& first, int count, float* out) const
{
    const int bits = d_family.modulation->bits_per_symbol(), steps = d_family.turn_steps;
    std::array<const float*, std::size_t{ 16 } * 8> planes{};
    for (int step = 0; step < steps; ++step) {
        const int turned = view / d_phases * d_phases + (view + step * d_phases / steps) % d_phases;
        for (int plane = 0; plane < bits; ++plane)
            planes[step * bits + plane] = d_soft.data() + ((turned * bits + plane) * d_stride +
                                                           first.frame - d_plan.area.begin);
    }
    evidence::syndrome(first.scheme->sketch().words[first.word], d_plan.use_known, planes.data(),
                       count, out);
}

void syndrome_search::rank(int candidate, std::vector<hypothesis>& out) const
{
    const mcs& scheme = *d_candidates.all[candidate];
    const int period = scheme.frame_length();
    const range area = d_plan.area;
    const bool anywhere = d_plan.edges.size() == 0;
    if (anywhere) {
        const float words =
            static_cast<float>(area.size() * scheme.words_per_frame()) / static_cast<float>(period);
        if (words * scheme.sketch().words[0].expected_evidence(d_mean_square) < 1)
            return; // far too weak to show, let alone to decode
    }
    // Frame starts are counted from the earliest frame that can reach into the area.
    const int starts = anywhere ? period : d_plan.edges.size();
    const int earliest = anywhere      ? area.begin - period + 1
                         : d_plan.ends ? d_plan.edges.begin - (area.size() / period + 1) * period
                                       : d_plan.edges.begin;
    // At an edge, words far from it tell nothing of what begins there.
    const int near = d_plan.every_word || anywhere ? area.size() : std::max(period + starts, 1000);
    const range counted =
        d_plan.ends ? range{ area.end - near, area.end } : range{ area.begin, area.begin + near };

    score_board board(starts);
    std::vector<float> values(starts + overrun);
    for (int view = 0; view < views(); ++view) {
        board.clear();
        bool any = false;
        for (word_place<int> place{ &scheme, earliest, 0 }; place.symbols().end <= area.end;
             place = place.moved(1)) {
            const range word = place.symbols(), room = area.within(counted);
            const range fits =
                range{ room.begin - word.begin, room.end - word.end + 1 }.within({ 0, starts });
            if (fits.size() == 0)
                continue;
            weigh(view, { &scheme, place.frame + fits.begin, place.word }, fits.size(),
                  values.data());
            board.add(fits, values.data(),
                      d_plan.tally != nullptr ? d_plan.tally_end - word.begin : 0);
            any = true;
        }
        if (!any)
            return;
        auto& scores = d_plan.every_word ? board.sum : board.best;
        for (std::size_t i = 0; i < d_plan.edge_priors.size(); ++i)
            scores[i] += d_plan.edge_priors[i];
        const auto best = std::max_element(scores.begin(), scores.end());
        out.push_back({ candidate, factor(view), view >= d_phases, view,
                        earliest + static_cast<int>(best - scores.begin()), *best });
        if (d_plan.tally != nullptr) {
            auto& tally = (*d_plan.tally)[candidate];
            const float share = std::log(static_cast<float>(views())); // the price of the best view
            tally.resize(period, -1e9F);
            for (int i = 0, at = (earliest % period + period) % period; i < period;
                 ++i, at = at + 1 < period ? at + 1 : 0)
                tally[at] = std::max(tally[at], board.tally[i] - share);
        }
    }
}

std::vector<hypothesis> syndrome_search::run(worker_pool* pool) const
{
    const int members = static_cast<int>(d_family.members.size());
    std::vector<std::vector<hypothesis>> each(members);
    const auto work = [&](int i) { rank(d_family.members[i], each[i]); };
    if (pool != nullptr)
        pool->for_each(members, work);
    else
        for (int i = 0; i < members; ++i)
            work(i);
    std::vector<hypothesis> all;
    for (const auto& some : each)
        all.insert(all.end(), some.begin(), some.end());
    std::stable_sort(all.begin(), all.end(),
                     [](const auto& a, const auto& b) { return a.evidence > b.evidence; });
    return all;
}

std::pair<word_place<int>, int> syndrome_search::best_words(const hypothesis& guess,
                                                            int symbols) const
{
    word_place<int> place{ d_candidates.all[guess.candidate].get(), guess.frame, 0 };
    while (place.symbols().begin < d_plan.area.begin)
        place = place.moved(1);
    std::vector<float> values;
    for (auto at = place; at.symbols().end <= d_plan.area.end; at = at.moved(1)) {
        std::array<float, overrun> value{};
        weigh(guess.view, at, 1, value.data());
        values.push_back(value[0]);
    }
    const int words = static_cast<int>(values.size()),
              most = std::max(1, symbols / place.symbols().size());
    std::pair best{ place, 0 };
    float best_sum = -1e9F;
    for (int first = 0; first < words; ++first) {
        float sum = 0;
        for (int count = 1; count <= std::min(most, words - first); ++count)
            if ((sum += values[first + count - 1] + 0.5F) > best_sum)
                best = { place.moved(first), count }, best_sum = sum;
    }
    return best;
}

} // namespace gr::berd
