// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>

namespace gr::berd {

/// Whether an input has ended, with no more than `items` left to consume.
inline bool ends_after(const gr::block& owner, int input, int items)
{
    const auto reader = owner.detail()->input(input);
    const gr::thread::scoped_lock guard(*reader->mutex());
    return reader->done() && reader->items_available() <= items;
}

} // namespace gr::berd
