// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// In a flowgraph a symbol_clock is a stream tag. Its value is a dictionary of the clock's members,
// with `kind` as a name and `time` as in rx_time; `symbol` is the tag's offset.

#include <gnuradio/berd/symbol_clock.h>
#include <gnuradio/tags.h>

namespace gr::berd {

const pmt::pmt_t& clock_key();

tag_t clock_to_tag(const symbol_clock& clock);

/// Empty if the tag is malformed.
std::optional<symbol_clock> clock_from_tag(const tag_t& tag);

/// Whether a clock from outside is safe to compute with.
bool is_sane(const symbol_clock& clock);

} // namespace gr::berd
