// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/scan_plan.h"
#include "search/stream_search.h"
#include "track/stream_follower.h"
#include "track/word_reader.h"
#include "verify/word_stream.h"

namespace gr::berd {

/// A guess that its trial has borne out.
struct lock {
    std::variant<word_lock, track> at; ///< a block code's verified word, or a stream code's seed
    std::vector<verdict::support> weighed;
};

struct search_outcome {
    std::optional<lock> found;
    bool channel_fits = false;
    std::optional<sighting> seen;
};

/// Counts the words that have failed since the last verified one. A block code's lock is given up
/// at one word whose checks are `evidence::hopeless`, or past either of the two limits. Idle words
/// do not count.
struct failures {
    static constexpr int most_absent = 2;  ///< words in a row with less than `least_presence`
    static constexpr int most_failed = 12; ///< words in a row, present or not

    int absent = 0, failed = 0;

    /// Whether the lock is still worth following.
    bool allow(const read_word& word);
};

/// Turns searches into locks, and a lock into all that can be decoded before it: backwards through
/// its own words, and then through any other MCS and gaps. So acquisition costs no word.
class lock_recovery
{
public:
    lock_recovery(receiver::engine& owner, const scan_plan& scans)
        : words(owner.store, owner.config, owner.trace),
          segments(owner.store, owner.config, owner.trace),
          search(owner.store, owner.candidates, owner.config, owner.pool, owner.trace),
          d_owner(owner), d_scans(scans)
    {
    }

    word_reader words;
    segment_reader segments;
    stream_search search;
    corroboration frames; ///< what the frames of all locks so far lend to later ones

    /// An area, cut to the samples that are held and the slack.
    stretch within_store(stretch area) const;

    /// The block codes of a scheme's link: those that may take over at its edge.
    selection siblings(const mcs& scheme) const;

    /// Whether the last lock had to do without its headers.
    bool are_headers_ruined() const { return d_headers_ruined; }

    /// Runs one of the searches, with decoding as its trial.
    search_outcome run(const std::function<area_result(const trial&)>& some_search);

    /// Tries the frame of a header that was read in the raw symbols from `origin` on.
    std::optional<lock> at_header(const reserve_reply::header& header, std::int64_t origin);

    /// A jump of the carrier or the gain ruins one word, and leaves the others in their places.
    /// This tries a few from a track's on, in one direction and within a stretch.
    std::optional<lock> past_jump(track at, int direction, stretch within);

    /// The symbols that it reads, going forward.
    static stretch past_jump_area(const track& at);

    /// Gives out all that can be decoded from `from` up to a lock's word, and that word. `before`
    /// is the scheme that was last followed.
    void catch_up(word_lock& found, std::int64_t from, const mcs* before);

    /// The same up to where a stream code's signal begins. Its follower is ready to advance.
    stream_follower catch_up(track seed, std::int64_t from);

    void emit(std::vector<read_word> read);
    void emit(stream_news news);

    /// Gives out the frames that a block code's words have completed; after the `last`, all of
    /// them.
    void emit_frames(bool last);

private:
    lock locked_on(word_lock found) const;
    int slack() const { return d_scans.slack(); }
    std::int64_t extend(track& last_good, int direction, std::int64_t bound, const mcs* before,
                        std::vector<read_word>& read);
    void recover(stretch hole, const track& after);
    std::optional<lock> last_lock_in(stretch hole, const track& after);

    receiver::engine& d_owner;
    const scan_plan& d_scans;
    word_stream d_payloads{ frames };
    bool d_headers_ruined = false;
    double d_hypotheses_paid = 0; ///< those that the search had tried by its last lock
};

} // namespace gr::berd
