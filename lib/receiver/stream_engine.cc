// SPDX-License-Identifier: GPL-3.0-or-later
// Follows a stream from codeword to codeword, and finds it again when it changes.
//
// Everything before the cursor is dealt with. While locked, the word at the cursor is decoded as
// soon as its samples are in. When that fails, the engine asks first whether another MCS begins
// there, and then scans ahead. A lock found ahead is carried back to the cursor, through any other
// MCS and gaps between, so acquisition costs no word. Each step waits for a number of samples that
// the state alone fixes, which makes the findings independent of how the input is cut.
#include "modem/evidence.h"
#include "receiver/acquisition.h"
#include "receiver/engine.h"

namespace gr::berd {
namespace {

/// Words in a row that may fail before a lock is given up: of which nothing shows, and in all.
constexpr int most_absent = 2, most_failed = 12;

/// Counts the words that failed since the last good one.
struct failures {
    int absent = 0, failed = 0;

    /// Whether the lock is still worth following.
    bool allow(const read_word& word)
    {
        absent = word.presence > present ? 0 : absent + 1;
        return word.presence > evidence::hopeless && absent <= most_absent &&
               ++failed <= most_failed;
    }
};

class stream_engine final : public receiver::engine
{
public:
    using engine::engine;

    void work(bool ending) override
    {
        d_ending = ending;
        d_reader.hurried = hurried;
        while (d_state == state::locked ? follow() : d_state == state::lost ? try_edge() : scan()) {
        }
        store.release(d_cursor - 2 * word_reader::reach);
    }

    void reset(bool same_signal) override
    {
        if (!same_signal) {
            d_cursor = d_symbols_done = store.held().end;
            d_last_good.reset();
            d_track = {};
        }
        d_doubtful.clear();
        start_scan();
    }

private:
    enum class state { locked, lost, scanning };

    /// Words of different locks may seem to overlap by this much, as each has its own delay.
    int slack() const { return std::min(candidates.shortest / 3, 24); }
    int hop() const { return std::max(4096, candidates.longest); }
    int history() const { return std::max(1 << 16, 4 * candidates.longest); }
    bool has(std::int64_t end) const
    {
        return d_ending || store.held().end >= end + word_reader::reach;
    }
    stretch within_store(stretch area) const { return area.within(store.held().widened(slack())); }

    void start_scan()
    {
        d_state = state::scanning;
        d_scan = d_cursor;
        lose_sight();
    }

    void lose_sight()
    {
        d_fruitless = 0;
        d_unknown.reset();
        d_recognizer = {};
    }

    void emit(read_word&& word)
    {
        if (word.record.verified &&
            (word.record.code != standing.code || word.record.modulation != standing.modulation)) {
            auto news = verdict_of(word.record, word.presence);
            if (!d_weighed.empty() && d_weighed[0].code == news.code &&
                d_weighed[0].modulation == news.modulation)
                news.hypotheses = d_weighed;
            announce(std::move(news));
        }
        if (word.equalized && word.symbols.begin >= d_symbols_done - slack()) {
            findings.emplace_back(std::move(*word.equalized));
            d_symbols_done = word.symbols.end;
        }
        d_cursor = word.symbols.end;
        findings.emplace_back(std::move(word.record));
    }

    void emit(std::vector<read_word>& words)
    {
        std::sort(words.begin(), words.end(),
                  [](const auto& a, const auto& b) { return a.symbols.begin < b.symbols.begin; });
        for (auto& word : words)
            emit(std::move(word));
        words.clear();
    }

    bool follow()
    {
        const stretch next = d_track.place.symbols();
        if (!has(next.end))
            return false;
        if (next.end > store.held().end + slack())
            return give_up();
        auto word = d_reader.read(d_track, false);
        d_track.place = d_track.place.moved(1);
        if (word.record.verified) {
            emit(d_doubtful);
            emit(std::move(word));
            d_failures = {};
            d_last_good = d_track.tuned;
        } else if (d_failures.allow(word))
            d_doubtful.push_back(std::move(word));
        else
            return give_up();
        return true;
    }

    bool give_up()
    {
        // Only words that showed themselves are reported. The rest may be another MCS, or a gap.
        while (!d_doubtful.empty() && d_doubtful.back().presence <= present)
            d_doubtful.pop_back();
        start_scan();
        d_state = state::lost;
        return true;
    }

    bool try_edge()
    {
        const stretch area =
            stretch{ d_cursor, d_cursor + std::max(candidates.longest, 1000) }.widened(slack());
        if (!has(area.end))
            return false;
        // Words that are a symbol out of place show themselves too, so they wait for this search.
        if (auto found = d_acquisition.at_edge(*d_last_good, d_cursor, within_store(area), false))
            adopt(std::move(*found));
        else {
            if (d_doubtful.size() > most_absent)
                emit(d_doubtful);
            start_scan();
        }
        d_doubtful.clear();
        return true;
    }

    bool scan()
    {
        const auto end = store.held().end;
        const stretch wanted =
            stretch{ d_scan, d_scan + hop() + candidates.longest }.widened(slack());
        if (!has(wanted.end) || end - d_scan < std::min(candidates.shortest - slack(), 128))
            return false;
        const stretch area = within_store(wanted);
        const stretch step{ d_scan, wanted.end >= end ? end : d_scan + hop() };
        if (!d_acquisition.holds_signal(area)) {
            lose_sight();
            verdict none;
            none.symbol = step.begin;
            announce(none);
        } else if (hurried && d_fruitless > 0 && d_fruitless % 8 != 0)
            ++d_fruitless;
        else if (auto found = search(area, step)) {
            adopt(std::move(*found));
            return true;
        }
        d_scan = step.end;
        d_cursor = std::max(d_cursor, d_scan - history());
        return true;
    }

    /// Searches one area, and reports on `step` what can be said of it if nothing decodes.
    std::optional<lock> search(stretch area, stretch step)
    {
        // While the same undecodable signal goes on, most areas get only the cheapest look.
        const bool thorough =
            !hurried && (d_fruitless < 2 || d_fruitless % (d_fruitless < 32 ? 8 : 64) == 0);
        bool fits = false;
        if (d_last_good && d_fruitless < 2)
            if (auto found = d_acquisition.on_channel(*d_last_good, area, fits))
                return found;
        const tuning* earlier = d_unknown ? &*d_unknown : fits ? &*d_last_good : nullptr;
        std::optional<sighting> seen;
        if (auto found = d_acquisition.from_scratch(
                area,
                { earlier, 0.7F * d_unknown_gain, thorough, d_fruitless > 0 ? step.end : area.end },
                seen))
            return found;

        if (seen && seen->signal.begin >= step.end)
            return std::nullopt; // it begins in the next step
        ++d_fruitless;
        verdict news;
        if (seen) {
            const float gain = seen->gains[seen->family] / static_cast<float>(seen->signal.size());
            if (d_unknown && gain < 0.5F * d_unknown_gain)
                d_fruitless = 1; // something has changed
            d_unknown_gain = gain;
            seen->view.tuning_at(seen->view.local(seen->signal).end, d_unknown.emplace());
            d_unknown->support = static_cast<float>(seen->signal.size()) / 4;
            news = d_recognizer.observe(candidates, *seen);
        }
        // A code that was just verified or named stands while the evidence still leans its way.
        if (const auto& best = news.hypotheses; !best.empty() && best[0].code == standing.code &&
                                                best[0].modulation == standing.modulation)
            news.modulation = standing.modulation, news.code = standing.code;
        const bool named = !news.modulation.empty();
        news.symbol = std::clamp(news.symbol, step.begin, step.end);
        announce(std::move(news));
        step.begin = std::max(step.begin, d_symbols_done);
        if (named && config.symbols && step.size() > 0) {
            findings.emplace_back(d_recognizer.symbols(candidates, *seen, step));
            d_symbols_done = step.end;
        }
        return std::nullopt;
    }

    /// Emits all that can be decoded from the cursor up to a new lock, and follows that.
    void adopt(lock found)
    {
        d_weighed = std::move(found.weighed);
        std::vector<read_word> words;
        const auto begin = extend(found.backward, -1, d_cursor, words);
        fill({ d_cursor, begin }, found.backward.tuned, words);
        words.push_back(std::move(found.word));
        emit(words);
        d_track = std::move(found.forward);
        d_track.place = d_track.place.moved(1);
        d_last_good = d_track.tuned;
        d_failures = {};
        d_state = state::locked;
    }

    /// Reads on from a verified word, in one direction and up to a bound. It leaves the track at
    /// the last verified word, and gives that word's far edge.
    std::int64_t extend(track& last_good, int direction, std::int64_t bound,
                        std::vector<read_word>& words)
    {
        const auto far_edge = [direction](const track& at) {
            return direction < 0 ? at.place.symbols().begin : at.place.symbols().end;
        };
        std::size_t kept = words.size();
        failures missed;
        for (track at = last_good;;) {
            at.place = at.place.moved(direction);
            if (direction * (far_edge(at) - bound) > slack())
                break;
            words.push_back(d_reader.read(at, direction < 0));
            if (words.back().record.verified)
                last_good = at, kept = words.size(), missed = {};
            else if (std::abs(far_edge(at) - bound) <= 2 && at.scheme == d_track.scheme)
                return bound; // the same MCS goes on beyond it, so it is a word that was ruined
            else if (!missed.allow(words.back()))
                break;
        }
        words.resize(kept);
        return far_edge(last_good);
    }

    /// Decodes what it can in a hole that ends at a verified word, whose tuning is given.
    void fill(stretch hole, tuning tuned, std::vector<read_word>& words)
    {
        while (hole.size() >= candidates.shortest - slack()) {
            auto found = last_lock_in(hole, tuned);
            if (!found)
                return;
            const auto end = extend(found->forward, 1, hole.end, words);
            fill({ end, hole.end }, tuned, words);
            hole.end = extend(found->backward, -1, hole.begin, words);
            tuned = found->backward.tuned;
            words.push_back(std::move(found->word));
        }
    }

    std::optional<lock> last_lock_in(stretch hole, const tuning& tuned)
    {
        const auto before = [&](std::int64_t end, int length) {
            return within_store(stretch{ end - length, end }.within(hole).widened(slack()));
        };
        if (auto found = d_acquisition.at_edge(
                tuned, hole.end, before(hole.end, std::max(candidates.longest, 1000)), true))
            return found;
        for (auto end = hole.end; end > hole.begin && !hurried; end -= hop()) {
            const stretch area = before(end, hop() + candidates.longest);
            if (d_acquisition.holds_signal(area)) {
                bool fits = false;
                auto found = d_acquisition.on_channel(tuned, area, fits);
                // Before the scan's present area, other channels have been tried already.
                std::optional<sighting> unused;
                if (!found && !fits && area.end > d_scan + candidates.shortest)
                    found = d_acquisition.from_scratch(
                        area, { .begin_before = area.end, .may_lack_header = false }, unused);
                if (found)
                    return found;
            }
            if (area.begin <= hole.begin)
                break;
        }
        return std::nullopt;
    }

    word_reader d_reader{ store, config };
    acquisition d_acquisition{ store, config, candidates, d_reader, pool };
    state d_state = state::scanning;
    bool d_ending = false;
    std::int64_t d_cursor = 0, d_symbols_done = 0;

    track d_track;
    std::vector<verdict::support> d_weighed; ///< by the search that found it
    failures d_failures;
    std::vector<read_word> d_doubtful; ///< failed since the last verified word
    std::optional<tuning> d_last_good;

    std::int64_t d_scan = 0;
    int d_fruitless = 0;             ///< areas in a row that held a signal, and no lock
    std::optional<tuning> d_unknown; ///< that signal's channel
    float d_unknown_gain = 0;        ///< and its nats a symbol
    recognizer d_recognizer;
};

} // namespace

std::unique_ptr<receiver::engine> make_stream_engine(const receiver_config& config)
{
    return std::make_unique<stream_engine>(config);
}

} // namespace gr::berd
