// SPDX-License-Identifier: GPL-3.0-or-later
#include "receiver/word_reader.h"

#include "modem/evidence.h"
#include "modem/kernels.h"
#include "receiver/paper_profile.h"

#include <utility>

namespace gr::berd {
namespace {

/// The channel's memory, in symbols. Its estimation noise costs 0.03 dB, and paths that turn at
/// 1e-5 cycles a symbol lag by -27 dB.
constexpr float memory = 700;

/// Samples beyond those of a word that help to equalise it.
constexpr int margin = 10;

/// The wander rate is weighed once in this many symbols.
constexpr int review_interval = 4096;

stretch span_of(const track& at, int count)
{
    return { at.place.symbols().begin, at.place.moved(count - 1).symbols().end };
}

/// Whether there is a run of them, which coarse samples do not have by chance.
bool has_zeros(samples_in values, int count)
{
    for (int i = 0; i + 16 <= count; i += 8)
        if (values[i] == cfloat(0) && kernel::energy(values + i, 16) == 0)
            return true;
    return false;
}

/// Keeps the paths near delay 0 as the timing wanders, by moving the symbols' index instead.
void recentre(track& at, int slack)
{
    if (const int delay = leading_delay(at.tuned.paths); std::abs(delay) > slack) {
        at.place.frame += delay;
        at.tuned.paths.first -= delay;
    }
}

} // namespace

void word_reader::open(const track& at, int count, bool backward)
{
    const stretch symbols = span_of(at, count);
    // A tap costs the smoother dearly, and a good signal can do without the faint ones.
    channel paths = trimmed(at.tuned.paths, at.at_ease ? 150 : 2 * at.tuned.support);
    const stretch samples{ symbols.begin + paths.first - margin,
                           symbols.end + paths.first + paths.length() + margin };
    d_window.open(d_store, samples.within(d_store.held()), at.tuned, backward);
    // A receiver that starts late or ends early gives zeros, and sits such a word out.
    std::vector<int> absent;
    for (int k = 0; k < d_window.receivers() && d_window.receivers() > 1; ++k)
        if (has_zeros(d_store.at(k, d_window.origin()), d_window.count()))
            absent.push_back(k);
    if (std::ssize(absent) < d_window.receivers())
        for (const int k : absent)
            paths.noise_power[k] = 1e3F;
    d_window.estimate = std::move(paths);
    d_window.smooth();
    d_detector.aim(
        d_window,
        { at.place.scheme, static_cast<int>(at.place.frame - d_window.origin()), at.place.word },
        count);
}

void word_reader::read_carrier(const track& at, int count)
{
    // A header need not be of the data's alphabet, and may be ruined.
    range data = d_window.local(span_of(at, count));
    const auto& frame = at.place.scheme->layout();
    const int begin = at.place.layout().begin;
    const auto [first, end] = frame.known_within(begin, at.place.layout().end);
    for (auto i = first; i < end && frame.known_positions[i] == begin + static_cast<int>(i - first);
         ++i)
        ++data.begin;
    d_window.remove(d_window.read_carrier(at.group->alphabet, carrier_prior::tracked, data));
    d_window.smooth();
}

void word_reader::refine(effort how, anchor earlier)
{
    d_detector.refine({ .how = hurried ? effort::hurried : how, .earlier = earlier });
}

void word_reader::learn(int index, bool fresh, track& at)
{
    const range known = d_detector.pin(index);
    const auto begin = d_window.origin() + known.begin;
    const bool review = at.tuned.support < memory ||
                        begin / review_interval != (begin + known.size()) / review_interval;
    d_window.follow(d_window.determined_by(known, d_window.estimate), false, review);

    // While words decode with ease, fewer of them teach the paths, and each counts for more.
    at.unlearnt += known.size();
    if (at.at_ease && at.tuned.support >= memory && at.unlearnt < 2 * memory) {
        d_wide = at.tuned.paths;
        return;
    }
    const float share =
        static_cast<float>(known.size()) / static_cast<float>(std::exchange(at.unlearnt, 0));

    // A tap to spare at each end lets the paths move.
    const auto& used = d_window.estimate;
    const int length = d_config.taps + 2;
    d_wide = reframed(used, used.first - (length - used.length()) / 2, length);
    const float support = fresh ? 100 : at.tuned.support;
    d_window.learn_from(known, { fresh ? &used : &at.tuned.paths, support * share }, d_wide);
    at.tuned.support = std::min(support + static_cast<float>(known.size()), memory);
}

read_word word_reader::result(int index, const judgement& verdict, const track& at)
{
    read_word out{ at.place.symbols(), d_detector.record(index, verdict), {}, verdict.evidence };
    const int delay = leading_delay(at.tuned.paths);
    out.record.symbol = std::max<std::int64_t>(out.symbols.begin + delay, 0);
    out.record.estimate =
        at.tuned.in_raw_scale(trimmed(at.tuned.paths, 2 * at.tuned.support), out.symbols.begin);
    out.record.estimate.first -= delay;
    out.record.mirrored = at.tuned.mirrored;
    out.record.frequency = at.tuned.raw_frequency();
    out.record.snr_db = to_db(total_snr(at.tuned.paths));
    if (d_config.symbols)
        out.equalized = d_detector.symbols(index);
    return out;
}

read_word word_reader::read(track& at, bool backward)
{
    open(at, 1, backward);
    judgement verdict;
    float presence = 0;
    const bool was_at_ease = std::exchange(at.at_ease, false);
    const auto decodes_at_once = [&] {
        return d_detector.decode_once() && (verdict = d_detector.judge(0, false)).verified;
    };
    if (d_config.profile == profile::paper) {
        read_carrier(at, 1);
        presence = d_detector.presence();

        if (presence > evidence::hopeless)
            paper_profile::detect_word(d_window, at.scheme, d_detector.words()[0].place,
                                       d_detector);
        verdict = d_detector.judge(0, false);
    } else if (decodes_at_once())
        at.at_ease = d_detector.quick_rounds() <= 2;
    else {
        if (was_at_ease)
            open(at, 1, backward);
        read_carrier(at, 1);
        if (!decodes_at_once() && (presence = d_detector.presence()) > evidence::hopeless) {
            refine(presence > present ? effort::dogged : effort::usual,
                   { &at.tuned.paths, at.tuned.support });
            verdict = d_detector.judge(0, false);
        }
    }
    const range part = d_detector.words()[0].place.symbols();
    if (verdict.verified)
        learn(0, false, at);
    if (verdict.verified || presence > present) {
        const float support = at.tuned.support;
        if (!verdict.verified)
            d_wide = at.tuned.paths;
        d_window.tuning_at(backward ? part.begin : part.end, at.tuned);
        std::swap(at.tuned.paths, d_wide);
        at.tuned.support = support;
        recentre(at, 4);
    }
    auto out = result(0, verdict, at);
    if (!verdict.verified)
        out.presence = presence;
    return out;
}

std::optional<lock> word_reader::attempt(const track& guess, int count)
{
    open(guess, count, false);
    read_carrier(guess, count);
    int index = -1;
    judgement verdict;
    const auto is_proven = [&] {
        float total = 0;
        index = -1;
        for (int i = 0; i < count && total < lock_evidence; ++i)
            if (const auto one = d_detector.judge(i, true); one.verified) {
                total += one.evidence;
                if (index < 0)
                    index = i, verdict = one;
            }
        return total >= lock_evidence;
    };
    d_detector.decode_once();
    if (!is_proven()) {
        refine(effort::usual, { &guess.tuned.paths, 50 });
        if (!is_proven())
            return std::nullopt;
    }

    track at = guess;
    at.place = guess.place.moved(index);
    learn(index, true, at);
    const auto tuned_at = [&](int sample) {
        track out = at;
        d_window.tuning_at(sample, out.tuned);
        out.tuned.paths = d_wide;
        out.tuned.support = at.tuned.support;
        recentre(out, 0);
        return out;
    };
    const range part = d_detector.words()[index].place.symbols();
    lock found{ {}, tuned_at(part.begin), tuned_at(part.end), {} };
    found.word = result(index, verdict, found.forward);
    if (d_config.profile ==
        profile::paper) { // acquisition may place its words, but not decode them
        at = found.backward;
        found.word = read(at, false);
    }
    return found;
}

} // namespace gr::berd
