// SPDX-License-Identifier: GPL-3.0-or-later
// The equations of Liu and Wang's receiver, one function each. docs/paper.md has the table.
#pragma once

#include <gnuradio/berd/findings.h>
#include <gnuradio/berd/ldpc_decoder.h>
#include <gnuradio/berd/mcs.h>

#include <algorithm>

namespace gr::berd::paper {

using cdouble = std::complex<double>;

/// Keeps the likelihood finite for a receiver that is silent or noiseless.
constexpr double least_noise = 1e-6;

/// Finite samples, K to a symbol. What was sent before them is zero, or has been cancelled.
struct block {
    std::span<const cfloat> samples;
    int receivers = 1;
    int position = 0; ///< of the first symbol in the candidates' frame

    int length() const { return static_cast<int>(samples.size()) / receivers; }
    cfloat at(int symbol, int receiver) const { return samples[symbol * receivers + receiver]; }
};

/// The defaults are the paper's, where it gives one. They suit a first tap of unit gain.
struct settings {
    int rounds = 30;            ///< of detection and estimation, I_max
    int em_rounds = 30;         ///< within one estimation, t_max
    double tolerance = 1e-3;    ///< of both loops, epsilon
    double noise_step = 0.1;    ///< of the grid search, alpha
    int decoder_rounds = 20;    ///< of belief propagation
    int checks = 0;             ///< in the syndrome average, iota; 0 for all
    std::vector<float> weights; ///< each path's share of the noise, w; empty for equal shares

    /// Votes as the paper prints it, on the likelihood of the regenerated symbols and with no
    /// regard to parity. That favours the densest constellation, whose decisions fit the noise
    /// best.
    bool printed_vote = false;
};

// Estimation

/// All that the likelihood needs to know of one receiver's samples and the symbols.
struct correlations {
    int length = 0;             ///< of the block
    double energy = 0;          ///< sum |r[j]|^2
    std::vector<cdouble> cross; ///< L: sum conj(s[j - l]) r[j]
    std::vector<cdouble> gram;  ///< L x L: sum conj(s[j - l]) s[j - m]
};

/// One for each receiver.
std::vector<correlations> correlate(const block& received, std::span<const cfloat> symbols,
                                    int taps);

/// The mean power that the paths leave unexplained.
double residual_power(const correlations& sums, std::span<const cfloat> taps);

/// ln p(samples | symbols, channel), less a constant, summed over the receivers.
BERD_API double log_likelihood(const block& received, std::span<const cfloat> symbols,
                               const channel& estimate);

/// The squared distance between two estimates as vectors of gains, phases and noise powers.
BERD_API double parameter_change(const channel& before, const channel& after);

/// Runs EM for each receiver on its own, with the symbols taken as true.
BERD_API channel estimate_channel(const block& received, std::span<const cfloat> symbols,
                                  channel estimate, const settings& with);

/// One receiver's taps relative to the first, from fourth-order moments.
BERD_API std::vector<cfloat> moment_taps(const block& received, int receiver, int taps);

/// Each receiver's likeliest noise power on a grid below its received power.
BERD_API std::vector<float> search_noise_power(const block& received,
                                               std::span<const cfloat> symbols,
                                               const channel& estimate, double step);

/// The blind start: moment taps times each receiver's first-tap gain, and the searched noise.
BERD_API channel moment_start(const block& received, const mcs& scheme,
                              std::span<const cfloat> gains, int taps, double noise_step);

// Detection

struct equalized {
    std::vector<float> posteriors; ///< N x points
    std::vector<cfloat> means;     ///< N, rotated as they were sent
    double log_odds = 0; ///< of a symbol on the first tap against none, summed over the block
};

/// Symbol by symbol, from all receivers, less the echoes of the earlier symbols' means.
BERD_API equalized bayes_equalize(const block& received, const channel& estimate,
                                  const mcs& scheme);

/// The log-likelihood with each symbol averaged over the constellation rather than decided.
BERD_API double marginal_log_likelihood(const block& received, channel estimate, const mcs& scheme);

/// N x bits per symbol.
BERD_API std::vector<llr> soft_demap(std::span<const float> posteriors, int bits_per_symbol);

struct word {
    int symbol = 0;        ///< where it begins in the block
    int index = 0;         ///< which of the frame's words it is
    bool parity = false;   ///< whether `bits` satisfies every check
    std::vector<bit> bits; ///< n, decided on the decoder's posterior
    std::vector<llr> llrs; ///< n, from the channel alone
};

/// Decodes each codeword that lies whole in a block, from its demapped bits.
BERD_API std::vector<word> decode_words(std::span<const llr> demapped, const mcs& scheme,
                                        int position, int rounds);

/// Encodes and modulates the words' information bits again. Other symbols take hard decisions.
BERD_API std::vector<cfloat> regenerate(std::span<const llr> demapped, std::span<const word> words,
                                        const mcs& scheme, int position);

// Decision

/// For each check, the LLR that it holds.
BERD_API std::vector<llr> syndrome_llrs(const ldpc_code& code, std::span<const llr> bits);

/// Their mean over the first `checks` checks (0: all) of every word.
double syndrome_average(const ldpc_code& code, std::span<const word> words, int checks);

/// Where the loop ended under one candidate. With no whole word it takes no part in the decision.
struct hypothesis {
    channel estimate;
    std::vector<word> words;
    double log_likelihood = 0; ///< by which it votes
    double syndrome_average = 0;
    int rounds = 0;

    bool decodes() const
    {
        return std::any_of(words.begin(), words.end(), [](const word& one) { return one.parity; });
    }
};

/// The modulation by a vote among the codes, then the code by its syndrome average, which also
/// settles a tied vote. If some candidates decode, only those stand.
/// Returns the candidate's index, or -1 if none has a whole word.
int multistage_decision(std::span<const mcs::sptr> candidates, std::span<const hypothesis> outcomes,
                        const settings& with);

} // namespace gr::berd::paper
