// SPDX-License-Identifier: GPL-3.0-or-later
// Follows a stream of symbols, under a block code or a stream code, and finds it again when it
// changes.
//
//                 a lock, or a checked frame
//     searching  ---------------------------->  following_words, following_stream
//      ^     ^                                    |         ^            |
//      |     |                       words fail   v         | a lock     | the signal ends, or
//      |     +-------- no lock --------------- at_edge -----+            | checked frames do
//      +-----------------------------------------------------------------+
//
// Each step waits for a number of samples that the state alone fixes, which makes the findings
// independent of how the input is cut.
#include "receiver/block_lock.h"
#include "receiver/keyed_frames.h"
#include "receiver/window_search.h"

namespace gr::berd {
namespace {

/// Samples that are kept before the cursor, for the margins of a stream code and of far echoes.
/// A batch's last job is kept besides.
constexpr int least_kept = 2048;

class stream_engine final : public stream_state
{
public:
    using stream_state::stream_state;

    void work(bool ending) override
    {
        is_ending = ending;
        while (!lacks_candidates && !pool.is_abandoned() && step()) {
        }
        if (lacks_candidates || pool.is_abandoned())
            cursor = store.held().end;
        if (ending)
            finish_frames();
        store.release(cursor - kept());
    }

    void finish_frames() override
    {
        out.finish_frames();
        d_stream.end();
        d_keyed.end();
    }

    void reset(bool same_signal) override
    {
        d_stream.end();
        d_keyed.end();
        d_words.reset(same_signal);
        if (!same_signal) {
            cursor = store.held().end;
            last_good.reset();
            claim.drop();
            out.forget_signal();
        }
        start(state::searching);
    }

private:
    enum class state { searching, following_words, at_edge, following_stream };

    /// False if it must wait for more samples.
    bool step()
    {
        switch (d_state) {
        case state::following_words:
            return follow_words();
        case state::at_edge:
            return search_edge();
        case state::following_stream:
            return follow_stream();
        default:
            return search();
        }
    }

    /// One of the states that have no lock.
    void start(state next)
    {
        d_search.restart();
        d_state = next;
    }

    bool search()
    {
        if (d_keyed.step())
            return true;
        if (!d_search.step())
            return false;
        if (d_stream.is_proven())
            d_state = state::following_stream;
        return true;
    }

    void adopt(lock found)
    {
        d_stream.end();
        d_keyed.end();
        windows.is_named_by_header = false;
        funds.note_lock();
        log.note_search(std::move(found.weighed));
        if (auto* word = std::get_if<word_lock>(&found.at)) {
            d_words.take(std::move(*word));
            d_state = state::following_words;
        } else {
            d_stream.take(std::get<track>(found.at));
            d_state = state::following_stream;
        }
    }

    bool follow_words()
    {
        const auto progress = d_words.follow();
        if (progress == block_lock::progress::is_lost)
            start(state::at_edge);
        return progress != block_lock::progress::waits;
    }

    bool search_edge()
    {
        if (!d_words.has_edge())
            return false;
        if (auto found = d_words.search_edge())
            adopt(std::move(*found));
        else
            out.finish_frames(), start(state::searching);
        return true;
    }

    bool follow_stream()
    {
        if (!d_stream.follow())
            return false;
        if (!d_stream.is_proven())
            start(state::searching);
        return true;
    }

    int kept() const
    {
        int most =
            least_kept + std::max(windows.all.back().among.longest, batch_reader::job_symbols);
        for (const auto& scheme : candidates.all)
            if (scheme->inner()->is_stream())
                most = std::max(most, 2 * segment_reader::reach(*scheme));
        return most;
    }

    state d_state = state::searching;
    stream_lock d_stream{ *this };
    window_search d_search{ *this, d_stream, [this](lock found) { adopt(std::move(found)); } };
    block_lock d_words{ *this, d_search.headers };
    keyed_frames d_keyed{ *this, d_search.headers };
};

} // namespace

std::unique_ptr<receiver::engine> make_stream_engine(const receiver_config& config)
{
    return std::make_unique<stream_engine>(config);
}

} // namespace gr::berd
