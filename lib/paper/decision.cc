// SPDX-License-Identifier: GPL-3.0-or-later
// Which candidate was sent: the syndrome's LLRs, and the multistage decision.
#include "paper/steps.h"

#include <algorithm>
#include <cmath>
#include <functional>
#include <map>
#include <numeric>
#include <optional>

namespace gr::berd::paper {
namespace {

/// Each code votes for the modulation under which it is likeliest. Nothing, if the vote is tied.
std::optional<std::string> modulation_vote(std::span<const mcs::sptr> candidates,
                                           std::span<const hypothesis> outcomes,
                                           std::span<const int> standing)
{
    std::map<std::string, int> likeliest, votes;
    for (const int i : standing) {
        int& best = likeliest.try_emplace(candidates[i]->code()->name(), i).first->second;
        if (outcomes[i].log_likelihood > outcomes[best].log_likelihood)
            best = i;
    }
    int most = 0;
    std::optional<std::string> winner;
    for (const auto& [code, i] : likeliest) {
        const auto& modulation = candidates[i]->modulation()->name();
        const int count = ++votes[modulation];
        if (count >= most)
            winner = count > most ? std::optional(modulation) : std::nullopt;
        most = std::max(most, count);
    }
    return winner;
}

} // namespace

std::vector<llr> syndrome_llrs(const ldpc_code& code, std::span<const llr> bits)
{
    std::vector<double> soft(bits.size());
    std::transform(bits.begin(), bits.end(), soft.begin(),
                   [](double value) { return std::tanh(value / 2); });
    std::vector<llr> checks(code.checks());
    for (int row = 0; row < code.checks(); ++row) {
        double product = 1 - 1e-13; // keeps the result finite
        for (const int position : code.check(row))
            product *= soft[position];
        checks[row] = static_cast<llr>(2 * std::atanh(product));
    }
    return checks;
}

double syndrome_average(const ldpc_code& code, std::span<const word> words, int checks)
{
    const int count = checks > 0 ? std::min(checks, code.checks()) : code.checks();
    double average = 0;
    for (const word& one : words) {
        const auto llrs = syndrome_llrs(code, one.llrs);
        average += std::accumulate(llrs.begin(), llrs.begin() + count, 0.0) / count / words.size();
    }
    return average;
}

int multistage_decision(std::span<const mcs::sptr> candidates, std::span<const hypothesis> outcomes,
                        const settings& with)
{
    std::vector<int> standing;
    for (int i = 0; i < std::ssize(outcomes); ++i)
        if (!outcomes[i].words.empty())
            standing.push_back(i);
    const auto decodes = [&](int i) { return outcomes[i].decodes(); };
    if (!with.printed_vote && std::any_of(standing.begin(), standing.end(), decodes))
        std::erase_if(standing, std::not_fn(decodes));
    if (const auto modulation = modulation_vote(candidates, outcomes, standing))
        std::erase_if(standing,
                      [&](int i) { return candidates[i]->modulation()->name() != *modulation; });
    const auto best = std::max_element(standing.begin(), standing.end(), [&](int a, int b) {
        return outcomes[a].syndrome_average < outcomes[b].syndrome_average;
    });
    return best == standing.end() ? -1 : *best;
}

} // namespace gr::berd::paper
