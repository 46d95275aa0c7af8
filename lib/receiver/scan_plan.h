// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/engine.h"
#include "receiver/link_claim.h"
#include "search/budget.h"
#include "search/schedule.h"

namespace gr::berd {

/// An edge is searched on at least this many symbols.
constexpr int least_edge_area = 1000;

/// The fewest symbols that are worth a search, at the end of the samples.
constexpr int least_area = 128;

/// Candidates with longer words than this, in symbols, get a scan of their own, so that the others
/// need not wait for its long areas.
constexpr int longest_short_word = 2400;

/// The candidates whose words are of one order of length, and how far they have been searched for.
struct scan {
    selection among;
    selection first_link;  ///< those of them that are searched for in every area
    std::int64_t next = 0; ///< the start of the next area

    int misses = 0;                ///< areas in a row that held a signal, and no lock
    std::optional<tuning> unknown; ///< that signal's channel
    float unknown_rate = 0;        ///< and its nats a symbol

    budget left = {};
    bool has_skipped = false; ///< whether the last area was passed over, for want of that
    bool was_silent = true;   ///< or held no signal

    int hop() const;
    int overlap() const; ///< by which an area reaches past its hop
};

/// Which area of a stream is searched next, how hard, and for what.
class scan_plan
{
public:
    explicit scan_plan(const receiver::engine& owner) : d_owner(owner) { divide(); }

    /// Parts the owner's candidates among the scans anew. restart() must follow.
    void divide();

    /// All scans forget what they have seen, and begin at a symbol.
    void restart(std::int64_t from);

    /// What has become of a signal or a burst. After many with no lock, the next gets less.
    void note_miss() { d_fate = std::max(d_fate, fate::missed); }
    void note_lock() { d_fate = fate::locked, d_failed_signals = 0; }
    void end_signal();
    void begin_burst() { all.front().left.allow_burst(halvings()), d_since_news = 0; }

    /// For new evidence that a signal may decode: each scan searches again, as if for the first
    /// time.
    void reopen();

    /// Counts a window of the first scan that held a signal and no lock. True now and then, ever
    /// more seldom: a channel that fits, and does not decode, then gets a rival.
    bool is_fresh_search_due();

    link_claim claim;

    /// Whether it covers some symbols, and a scan has no candidate of its link.
    bool is_claimed(const scan& one, stretch symbols) const;
    bool holds_claiming_link(const scan& one) const;

    /// For short words and for long ones, where there are any. The first names the modulation.
    std::vector<scan> all;

    /// Whether a header has just named a long word, which then goes first.
    bool is_named_by_header = false;

    bool is_first(const scan& one) const { return &one == &all.front(); }

    /// Words of different locks may seem to overlap by this many symbols, as each has its own
    /// delay.
    int slack() const;

    /// How far back a new lock is carried, in symbols.
    int history() const;

    stretch next_area(const scan& one) const;

    /// The scan whose next area ends first, of those that have any samples left after the cursor.
    scan* due(std::int64_t cursor, bool is_ending);

    bool is_spent(const scan& one) const
    {
        return d_owner.earned_by_symbol > 0 && one.left.is_spent();
    }

    /// Whether the searches that it still gets are to be the cheapest that make sense.
    bool is_frugal(const scan& one) const { return halvings() > 0 && is_spent(one); }

    search_level level_for(const scan& one, bool is_ending) const;
    const selection& searched_for(const scan& one) const;

    /// The channel that the first scan has found, for the other links' long words.
    const tuning* lent_channel(const scan& one) const;

private:
    enum class fate { unknown, missed, locked };

    int halvings() const;

    const receiver::engine& d_owner;
    fate d_fate = fate::unknown;
    int d_failed_signals = 0;
    std::int64_t d_since_news = 0; ///< such windows
};

} // namespace gr::berd
