// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/block_decoder.h"
#include "receiver/engine.h"

#include <cmath>
#include <stdexcept>
#include <utility>

namespace gr::berd {
namespace {

/// Symbols taken in before each spell of work, which bounds the store whatever push() is given.
constexpr std::size_t spell = 1 << 15;

void require_within(const char* name, int value, int least, int most)
{
    if (value < least || value > most)
        throw std::invalid_argument(std::string(name) + " must be from " + std::to_string(least) +
                                    " to " + std::to_string(most) + ", not " +
                                    std::to_string(value));
}

void check(const receiver_config& config)
{
    require_within("receivers", config.receivers, 1, limit::receivers);
    require_within("taps", config.taps, 1, limit::taps);
    require_within("threads", config.threads, 1, limit::threads);
    require_within("block", config.block, 0, limit::frame_symbols);
}

void check_block_holds_a_word(const receiver_config& config, const candidate_set& candidates)
{
    const int least = std::max(candidates.shortest, 4 * config.taps + 16);
    if (config.block > 0)
        require_within("block, to hold a codeword and show the taps,", config.block, least,
                       limit::frame_symbols);
}

void check_shape(std::span<const cfloat> samples, int receivers)
{
    if (samples.size() % receivers != 0)
        throw std::invalid_argument("samples must come " + std::to_string(receivers) +
                                    " to a symbol");
}

void check(const channel& paths, int receivers)
{
    const auto is_finite = [](cfloat value) { return std::isfinite(std::norm(value)); };
    if (paths.receivers() != receivers || paths.length() < 1 || paths.length() > limit::taps ||
        std::abs(paths.first) > limit::taps ||
        !std::all_of(paths.taps.begin(), paths.taps.end(), is_finite) ||
        !std::all_of(paths.noise_power.begin(), paths.noise_power.end(), is_finite))
        throw std::invalid_argument(
            "a channel needs finite taps and a noise power for each receiver, within " +
            std::to_string(limit::taps) + " symbols");
}

} // namespace

void rank(std::vector<verdict::support>& hypotheses)
{
    std::stable_sort(hypotheses.begin(), hypotheses.end(),
                     [](const auto& a, const auto& b) { return a.evidence > b.evidence; });
}

verdict verdict_of(const codeword& word, float evidence)
{
    return { word.symbol,
             word.modulation,
             word.code,
             1,
             word.snr_db,
             word.frequency,
             { { word.modulation, word.code, evidence } } };
}

void receiver::engine::announce(verdict news)
{
    if (news.modulation == standing.modulation && news.code == standing.code)
        return;
    news.symbol = std::max(news.symbol, standing.symbol);
    standing = news;
    findings.emplace_back(std::move(news));
}

receiver::receiver(const receiver_config& config)
{
    check(config);
    d_engine = config.block > 0 ? make_block_engine(config) : make_stream_engine(config);
    check_block_holds_a_word(config, d_engine->candidates);
}

receiver::~receiver() = default;

void receiver::push(std::span<const cfloat> samples)
{
    check_shape(samples, d_engine->config.receivers);
    while (!samples.empty()) {
        const auto count = std::min(samples.size(), spell * d_engine->config.receivers);
        d_engine->store.append(samples.first(count));
        samples = samples.subspan(count);
        d_engine->work(false);
    }
}

void receiver::flush(std::int64_t lost)
{
    if (lost < 0)
        throw std::invalid_argument("a negative number of symbols cannot be lost");
    d_engine->work(true);
    d_engine->store.restart(d_engine->store.held().end + lost);
    d_engine->reset(false);
    d_engine->standing.modulation.clear();
    d_engine->standing.code.clear();
}

std::vector<finding> receiver::take() { return std::exchange(d_engine->findings, {}); }

void receiver::hurry(bool hurried) { d_engine->hurried = hurried; }

void receiver::set_candidates(std::vector<mcs::sptr> candidates)
{
    candidate_set fresh(std::move(candidates));
    check_block_holds_a_word(d_engine->config, fresh);
    d_engine->candidates = std::move(fresh);
    d_engine->reset(true);
}

void receiver::prefer(const std::string& modulation, const std::string& code)
{
    auto& candidates = d_engine->candidates;
    const auto named =
        std::find_if(candidates.all.begin(), candidates.all.end(), [&](const auto& scheme) {
            return scheme->modulation()->name() == modulation && scheme->code()->name() == code;
        });
    candidates.preferred = static_cast<int>(named - candidates.all.begin());
}

block_decision decode_block(const receiver_config& config, std::span<const cfloat> samples,
                            const block_hints& hints)
{
    check(config);
    check_shape(samples, config.receivers);
    if (samples.size() / config.receivers > limit::frame_symbols)
        throw std::invalid_argument("a block may have at most " +
                                    std::to_string(limit::frame_symbols) + " symbols");
    if (hints.start)
        check(*hints.start, config.receivers);
    if ((hints.hold && !hints.start) ||
        (!hints.separate.empty() && std::ssize(hints.separate) != config.receivers))
        throw std::invalid_argument("hints need a start in order to hold it, and no separate "
                                    "estimates or one for each receiver");
    for (const auto& own : hints.separate)
        if (!own.taps.empty())
            check(own, 1);

    const candidate_set candidates(config.candidates);
    sample_store store(config.receivers);
    store.append(samples);
    return block_decoder(config, candidates).decode(store, store.held(), hints, false);
}

} // namespace gr::berd
