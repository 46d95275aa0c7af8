// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "plan/recognizer.h"
#include "plan/snr_watch.h"
#include "receiver/header_watch.h"
#include "receiver/stream_lock.h"

namespace gr::berd {

/// Searches a stream window by window. It tells the planners the news, and the log what it sees.
class window_search
{
public:
    /// `adopt` is called with each lock that is found.
    window_search(stream_state& shared, stream_lock& uncoded, std::function<void(lock)> adopt)
        : headers(shared, [this] { restart(); }), d_shared(shared), d_scans(shared.windows),
          d_uncoded(uncoded), d_adopt(std::move(adopt))
    {
    }

    header_watch headers;

    /// Begins anew at the cursor.
    void restart();

    /// Deals with the next window. False if it must wait for more samples.
    bool step();

private:
    /// One window of a scan.
    struct place {
        scan& of;
        stretch symbols;
        stretch step;         ///< those that the next window leaves behind
        std::int64_t horizon; ///< no later sample may bear on what it finds
    };

    void reopen();
    void watch_for_news(const place& at, bool has_signal);
    bool leaves_to_claiming_link(const place& at);
    void search(const place& at);
    situation situation_at(const place& at);
    bool starts_over(const place& at, const inquiry& done);
    void note_silence(const place& at);
    bool note_miss(const place& at, const inquiry& done);
    bool weigh_every_alphabet(scan& one);
    void pass_over(const place& at);
    void follow_uncoded(const place& at, int alphabet);
    void move_past(const place& at);

    stream_state& d_shared;
    scans& d_scans;
    stream_lock& d_uncoded;
    std::function<void(lock)> d_adopt;
    recognizer d_recognizer;
    snr_watch d_snr;
    bool d_awaits_burst = false; ///< whether no plain signal has come since a silent window
};

} // namespace gr::berd
