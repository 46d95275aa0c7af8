// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/api.h>
#include <gnuradio/block.h>

namespace gr::berd {

/// Joins K aligned streams into one stream of K-vectors, and stores it for a Hypothesis Bank.
///
/// The first input's tags pass through. An input that ends early is continued with zeros.
class BERD_API frame_buffer : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<frame_buffer>;

    /// Holds `depth` symbols. With `block` above 0, a `frame` tag numbers each block of that
    /// length.
    static sptr make(int receivers, int depth, int block = 0);
};

} // namespace gr::berd
