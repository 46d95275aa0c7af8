// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/search.h"

#include "modem/evidence.h"
#include "modem/kernels.h"

#include <cmath>

namespace gr::berd {
namespace {

/// With no header to go by, every start of a long frame must be weighed. A signal must show
/// within this many checks, or that would take many seconds.
constexpr int checks_without_header = 480;

/// Evidence for each of a run of frame starts, as words are added in the order sent.
struct score_board {
    explicit score_board(int starts)
        : running(starts), best(starts, 2 * evidence::hopeless), sum(starts)
    {
    }

    void add(range starts, const float* __restrict values)
    {
        float* __restrict run = &running[starts.begin], * __restrict top = &best[starts.begin];
        float* __restrict total = &sum[starts.begin];
        for (int i = 0; i < starts.size(); ++i) {
            run[i] = (run[i] > 0 ? run[i] : 0) + values[i];
            top[i] = top[i] > run[i] ? top[i] : run[i];
            total[i] += values[i];
        }
    }

    std::vector<float> running, best, sum;
};

} // namespace

syndrome_search::syndrome_search(const window& state, const candidate_set& candidates,
                                 const family& group, const search_plan& plan)
    : d_candidates(candidates), d_family(group), d_plan(plan),
      d_phases(group.alphabet.rotations * plan.phases),
      d_stride(plan.area.size() + evidence::overrun)
{
    classify_views();
    const auto heard = state.equalized(plan.area);
    const int bits = group.modulation->bits_per_symbol();
    samples rotated;
    rotated.resize(heard.count);
    d_soft.resize(std::size_t{ 2 } * d_phases);
    for (const auto& [views, patterns] : d_classes)
        for (int step = 0; step < group.turn_steps; ++step) {
            const int view = turned(views[0], step);
            if (d_soft[view].size() > 0)
                continue;
            d_soft[view].assign(bits * d_stride, 0);
            float* soft = d_soft[view].data();
            kernel::spin(heard.value, heard.count, factor(view), 0, rotated.at(), view >= d_phases);
            demapper::soft_bits(group.modulation->points(),
                                { rotated.at(), heard.precision, heard.count }, { soft, d_stride });
            const float squares = kernel::energy({ soft, soft }, bits * d_stride) / 2;
            d_mean_square =
                std::max(d_mean_square, squares / static_cast<float>(bits * heard.count));
        }
}

void syndrome_search::classify_views()
{
    const auto& points = d_family.modulation->points();
    const int size = static_cast<int>(points.size()), bits = d_family.modulation->bits_per_symbol();
    // The bits of every label that change on the way from one view to another, if they are the
    // same.
    const auto pattern_between = [&](int from, int to) -> std::optional<std::uint32_t> {
        const bool mirror = (from >= d_phases) != (to >= d_phases);
        if (mirror && d_family.turn_steps > 2)
            return std::nullopt; // it would reverse the link's rotations
        int change = 0;
        for (int label = 0; label < size; ++label) {
            const cfloat before = points[label] / factor(from);
            const cfloat after = factor(to) * (mirror ? std::conj(before) : before);
            change = label == 0 ? nearest_label(points, after) : change;
            if (std::norm(points[label ^ change] - after) > 1e-4F)
                return std::nullopt;
        }
        std::uint32_t planes = 0;
        for (int plane = 0; plane < bits; ++plane)
            planes |= (change >> (bits - 1 - plane) & 1U) << plane;
        return planes;
    };
    const int views = d_plan.phase_known ? 1 : d_phases * (d_family.alphabet.mirror ? 2 : 1);
    for (int view = 0; view < views; ++view) {
        std::optional<std::uint32_t> pattern;
        auto home = std::find_if(d_classes.begin(), d_classes.end(), [&](const view_class& one) {
            return one.views.size() < evidence::most_patterns &&
                   (pattern = pattern_between(one.views[0], view));
        });
        if (home == d_classes.end())
            home = d_classes.emplace(home);
        home->views.push_back(view);
        home->patterns.push_back(pattern.value_or(0));
    }
}

/// The view in which a symbol that the link rotated by `step` is upright.
int syndrome_search::turned(int view, int step) const
{
    return view / d_phases * d_phases + (view + step * d_phases / d_family.turn_steps) % d_phases;
}

cfloat syndrome_search::factor(int view) const
{
    return turn(-view, d_phases) * (view >= d_phases ? *d_family.alphabet.mirror : 1);
}

bool syndrome_search::lacks_header(const parity_sketch::word& sketch) const
{
    return d_plan.edges.size() == 0 && !d_plan.use_known && sketch.known > 0;
}

/// The evidence for `count` places of a word, each one symbol after the last.
void syndrome_search::weigh(int view, std::span<const std::uint32_t> patterns,
                            const word_place<int>& first, int count, float* out, int stride) const
{
    const int bits = d_family.modulation->bits_per_symbol();
    std::array<const float*, std::size_t{ 16 } * 8> planes;
    for (int step = 0; step < d_family.turn_steps; ++step)
        for (int plane = 0; plane < bits; ++plane)
            planes[step * bits + plane] = d_soft[turned(view, step)].data() +
                                          (plane * d_stride + first.frame - d_plan.area.begin);
    const auto& sketch = first.scheme->sketch().words[first.word];
    evidence::syndrome_task task{ sketch, d_plan.use_known, planes.data(), count, patterns };
    if (count > 1 && lacks_header(sketch))
        task.most_checks = checks_without_header;
    evidence::syndrome(task, out, stride);
}

/// Where a candidate's words may begin.
range syndrome_search::beginnings(const mcs& scheme) const
{
    const range area = d_plan.area;
    const int period = scheme.frame_length();
    if (d_plan.glance_at) {
        const int from = std::min(*d_plan.glance_at, area.end - 2 * period);
        return range{ from, from + period }.within(area);
    }
    if (d_plan.every_word || d_plan.edges.size() == 0)
        return area.within({ area.begin, d_plan.begin_before });
    // Words far from an edge tell nothing of what happens there.
    const int near = std::max(period + 64, 1000);
    return d_plan.ends ? area.within({ area.end - near, area.end })
                       : area.within({ area.begin, area.begin + near - period });
}

void syndrome_search::rank(int candidate, std::vector<hypothesis>& out) const
{
    const mcs& scheme = *d_candidates.all[candidate];
    const int period = scheme.frame_length();
    const range area = d_plan.area, allowed = beginnings(scheme);
    const bool anywhere = d_plan.edges.size() == 0;
    const float words =
        static_cast<float>(allowed.size() * scheme.words_per_frame()) / static_cast<float>(period);
    if (anywhere && words * scheme.sketch().words[0].expected_evidence(d_mean_square) <
                        (d_plan.glance_at ? 6.F : 1.F))
        return; // too weak to show
    if (const auto& word = scheme.sketch().words[0];
        lacks_header(word) && word.expected_evidence(d_mean_square) * checks_without_header <
                                  18 * static_cast<float>(word.checks.size()))
        return;

    // Frame starts are counted from the earliest frame that can reach into the area.
    const int starts = anywhere ? period : d_plan.edges.size(), stride = starts + evidence::overrun;
    const int earliest = anywhere      ? area.begin - period + 1
                         : d_plan.ends ? d_plan.edges.begin - (area.size() / period + 1) * period
                                       : d_plan.edges.begin;
    std::vector<float> values(static_cast<std::size_t>(evidence::most_patterns) * stride);
    for (const auto& [views, patterns] : d_classes) {
        std::vector<score_board> boards;
        for (word_place<int> place{ &scheme, earliest, 0 }; place.symbols().end <= area.end;
             place = place.moved(1)) {
            const range word = place.symbols();
            const range fits = range{ allowed.begin - word.begin,
                                      std::min(allowed.end - word.begin, area.end - word.end + 1) }
                                   .within({ 0, starts });
            if (fits.size() == 0)
                continue;
            weigh(views[0], patterns, { &scheme, place.frame + fits.begin, place.word },
                  fits.size(), values.data(), stride);
            while (boards.size() < views.size())
                boards.emplace_back(starts);
            for (std::size_t i = 0; i < views.size(); ++i)
                boards[i].add(fits, &values[i * stride]);
        }
        for (std::size_t i = 0; i < boards.size(); ++i) {
            if (d_plan.tally != nullptr)
                add_to_tally(candidate, earliest, boards[i].sum);
            auto& scores = d_plan.every_word ? boards[i].sum : boards[i].best;
            for (std::size_t start = 0; start < d_plan.edge_priors.size(); ++start)
                scores[start] += d_plan.edge_priors[start];
            const auto best = std::max_element(scores.begin(), scores.end());
            out.push_back({ candidate, factor(views[i]), views[i] >= d_phases, views[i],
                            earliest + static_cast<int>(best - scores.begin()), *best });
        }
    }
}

/// Keeps the best view at each frame start, less the price of choosing it.
void syndrome_search::add_to_tally(int candidate, int earliest,
                                   const std::vector<float>& sums) const
{
    auto& tally = (*d_plan.tally)[candidate];
    const int period = static_cast<int>(sums.size());
    const float price = std::log(static_cast<float>(d_phases * (d_family.alphabet.mirror ? 2 : 1)));
    tally.resize(period, -1e9F);
    for (int i = 0, at = (earliest % period + period) % period; i < period;
         ++i, at = at + 1 < period ? at + 1 : 0)
        tally[at] = std::max(tally[at], sums[i] - price);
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
    const auto home = std::find_if(d_classes.begin(), d_classes.end(), [&](const view_class& one) {
        return std::count(one.views.begin(), one.views.end(), guess.view) > 0;
    });
    const auto* pattern =
        &home->patterns[std::find(home->views.begin(), home->views.end(), guess.view) -
                        home->views.begin()];
    std::vector<float> values;
    for (auto at = place; at.symbols().end <= d_plan.area.end; at = at.moved(1)) {
        std::array<float, evidence::overrun> value{};
        weigh(home->views[0], { pattern, 1 }, at, 1, value.data(), 0);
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
