// SPDX-License-Identifier: GPL-3.0-or-later
#include "modem/frame_layout.h"
#include "receiver/block_decoder.h"
#include "receiver/engine.h"

#include <cmath>
#include <stdexcept>

namespace gr::berd {
namespace {

/// Symbols taken in before each round of work, which bounds the store whatever push() is given.
/// It has room for a batch of the longest words.
constexpr std::size_t most_at_once = 1 << 18;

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
    require_within("history", config.history, 0, limit::history);
}

void check_block_holds_a_word(const receiver_config& config, const candidate_set& candidates)
{
    const int least = shortest_block(candidates, config.taps);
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

void check(const channel& response, int receivers)
{
    const auto is_finite = [](cfloat value) { return std::isfinite(std::norm(value)); };
    if (response.receivers() != receivers || response.length() < 1 ||
        response.length() > limit::taps || std::abs(response.first) > limit::taps ||
        !std::all_of(response.taps.begin(), response.taps.end(), is_finite) ||
        !std::all_of(response.noise_power.begin(), response.noise_power.end(), is_finite))
        throw std::invalid_argument(
            "a channel needs finite taps and a noise power for each receiver, within " +
            std::to_string(limit::taps) + " symbols");
}

/// Any scheme has 0 levels. A link may turn BPSK's points, but not each by another angle.
bool has_levels(const mcs& scheme, int levels)
{
    const symbol_alphabet& alphabet = scheme.alphabet();
    return levels == 0 ||
           (std::ssize(alphabet.points) == levels && alphabet.rotations == 2 && !alphabet.mirror);
}

/// Evenly spaced levels of unit power with Gray's labels.
soft_symbols as_they_are(std::int64_t first, std::span<const cfloat> samples, int receivers,
                         int levels)
{
    constexpr float sureness = 4; // an LLR for each unit
    const float middle = 2 / std::sqrt(static_cast<float>(levels + 1));
    soft_symbols run{ first, {}, {}, {}, {} };
    for (std::size_t i = 0; i < samples.size(); i += receivers) {
        const float level = samples[i].real();
        run.symbols.push_back(samples[i]), run.bits.push_back(-sureness * level);
        if (levels > 2)
            run.bits.push_back(sureness * (std::abs(level) - middle));
    }
    run.received = run.symbols;
    return run;
}

} // namespace

std::vector<mcs::sptr> usable(std::vector<mcs::sptr> candidates, profile by, bool in_blocks)
{
    const auto removed = std::erase_if(candidates, [&](const mcs::sptr& scheme) {
        return scheme && (!receiver_profile::of(by).can_decode(*scheme->inner()) ||
                          (in_blocks &&
                           (scheme->inner()->is_stream() || !scheme->layout().formats.empty())) ||
                          (symbol_model::of(*scheme->modulation()).is_widely_linear() &&
                           (in_blocks || by == profile::paper)));
    });
    if (removed > 0 && candidates.empty())
        throw std::invalid_argument("independent blocks need a block code with no frames across "
                                    "its words, and the paper's profile "
                                    "an LDPC code; neither takes oqpsk");
    return candidates;
}

std::vector<mcs::sptr> receiver::engine::checked(std::vector<mcs::sptr> schemes) const
{
    const candidate_set kept(usable(std::move(schemes), config.profile, config.block > 0));
    check_block_holds_a_word(config, kept);
    return kept.all;
}

void receiver::engine::offer(std::vector<mcs::sptr> schemes)
{
    offered = std::move(schemes);
    std::vector<mcs::sptr> suited;
    for (const auto& scheme : offered)
        if (&symbol_model::of(*scheme->modulation()) == model && has_levels(*scheme, levels))
            suited.push_back(model->as_received(scheme));
    if (lacks_candidates = suited.empty(); !lacks_candidates)
        candidates = candidate_set(std::move(suited));
    candidates.taps_may_move = !is_demodulated();
    log.set_model(*model);
}

void receiver::engine::offer_again()
{
    offer(offered);
    reset(false);
    if (lacks_candidates && levels > 0)
        trace(store.held().end, "the signal has %d levels, and no candidate has", levels);
    else if (lacks_candidates)
        trace(store.held().end, "the signal is %soffset QPSK, and no candidate is",
              model->is_widely_linear() ? "" : "not ");
}

receiver::receiver(const receiver_config& config)
{
    check(config);
    d_engine = config.block > 0 ? make_block_engine(config) : make_stream_engine(config);
}

receiver::~receiver() = default;

void receiver::push(std::span<const cfloat> samples)
{
    check_shape(samples, d_engine->config.receivers);
    while (!samples.empty()) {
        const auto count = std::min(samples.size(), most_at_once * d_engine->config.receivers);
        if (d_engine->config.symbols && d_engine->levels > 0 &&
            (d_engine->lacks_candidates || d_engine->is_demodulated()))
            d_engine->log.add_symbols(as_they_are(d_engine->store.held().end, samples.first(count),
                                                  d_engine->config.receivers, d_engine->levels),
                                      0);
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
    d_engine->log.interrupt(d_engine->store.held().end);
}

std::vector<finding> receiver::take() { return d_engine->log.take(); }

void receiver::hurry(bool hurried) { d_engine->funds.shed_load(hurried); }

void receiver::set_pace(double samples_per_symbol, double sample_rate)
{
    d_engine->funds.set_pace(samples_per_symbol, sample_rate);
}

void receiver::abandon() { d_engine->pool.abandon(); }

void receiver::set_candidates(std::vector<mcs::sptr> candidates)
{
    candidates = d_engine->checked(std::move(candidates));
    d_engine->config.more_candidates = nullptr;
    d_engine->finish_frames();
    d_engine->offer(std::move(candidates));
    d_engine->reset(true);
}

void receiver::set_staggered(bool staggered)
{
    const symbol_model* model = staggered ? &offset_qpsk_model() : &linear_model();
    if (model == d_engine->model)
        return;
    flush();
    d_engine->model = model;
    d_engine->offer_again();
}

void receiver::set_levels(int levels)
{
    if (levels != d_engine->levels) {
        flush();
        d_engine->levels = levels;
        d_engine->offer_again();
    }
}

void receiver::prefer(const std::string& modulation, const std::string& code)
{
    auto& candidates = d_engine->candidates;
    const auto named =
        std::find_if(candidates.all.begin(), candidates.all.end(), [&](const auto& scheme) {
            return scheme->modulation()->name() == modulation && scheme->inner()->name() == code;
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
    for (const auto& piece : hints.course) {
        check(piece, config.receivers);
        if (!hints.hold || piece.first != hints.course[0].first ||
            piece.length() != hints.course[0].length())
            throw std::invalid_argument("a course must be held, and its pieces of one shape");
    }
    for (const auto& own : hints.separate)
        if (!own.taps.empty())
            check(own, 1);

    const candidate_set candidates(usable(config.candidates, config.profile, true));
    sample_store store(config.receivers);
    store.append(samples);
    auto decision =
        block_decoder(config, candidates, store).decode(store.held(), hints, full_effort);
    if (decision.candidate >= 0) // as the caller counts them
        decision.candidate = static_cast<int>(
            std::ranges::find(config.candidates, candidates.all[decision.candidate]) -
            config.candidates.begin());
    return decision;
}

} // namespace gr::berd
