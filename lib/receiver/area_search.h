// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "receiver/stream_lock.h"
#include "search/recognizer.h"
#include "search/snr_watch.h"

namespace gr::berd {

/// Headers are looked for in pieces of symbols that overlap by this many: more than a header.
constexpr int header_overlap = 256;

/// Searches a stream area by area, as the scans' plan has it, and says what it sees on the way.
class area_search
{
public:
    /// `adopt` is called with each lock that is found.
    area_search(stream_state& shared, stream_lock& uncoded, std::function<void(lock)> adopt)
        : d_shared(shared), d_scans(shared.scans), d_uncoded(uncoded), d_adopt(std::move(adopt))
    {
    }

    /// Begins anew at the cursor.
    void restart();

    /// Searches the next area. False if it must wait for more samples.
    bool step();

    /// Takes in whatever candidates headers name near a lock whose own frames have one.
    void read_headers(stretch symbols, const track& at);

private:
    void conclude(scan& one, stretch step, const std::optional<sighting>& seen, bool has_signal,
                  bool is_searched);
    void move_past(scan& one, stretch step);
    bool leaves_to_claiming_link(scan& one, stretch step);
    reserve_reply ask(stretch symbols, const tuning* tuned, int failed_symbols);
    bool yields_to_headers(scan& one, stretch area, stretch step);
    bool take_in(const reserve_reply& reply, std::int64_t symbol);
    search_outcome search_area(const scan& one, search_level level, stretch area, stretch step);
    bool starts_over(scan& one, const std::optional<sighting>& seen, stretch area, stretch step,
                     bool is_searched);
    std::optional<lock> search_afresh(scan& one, stretch area);
    void give_symbols(const scan& one, stretch step);
    void note_silence(scan& one, stretch step);
    void note_miss(scan& one, stretch step, const std::optional<sighting>& seen);

    stream_state& d_shared;
    scan_plan& d_scans;
    stream_lock& d_uncoded;
    std::function<void(lock)> d_adopt;
    recognizer d_recognizer;
    snr_watch d_snr;
    int d_awaited = 0; ///< symbols of a signal that were passed over for want of a header
};

} // namespace gr::berd
