// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/aligning_block.h"
#include "blocks/debug_trace.h"
#include "blocks/radio_input.h"
#include "blocks/stream_end.h"

#include <gnuradio/berd/array_front_end.h>
#include <gnuradio/berd/sync_blocks.h>
#include <gnuradio/io_signature.h>

namespace gr::berd {
namespace {

class array_front_end_impl : public aligning_block<array_front_end_block, array_front_end>
{
public:
    array_front_end_impl(int receivers, const signal_hints& hints, bool live)
        : gr::block("array_front_end", io_signature::make(receivers, receivers, sizeof(cfloat)),
                    io_signature::make(receivers, receivers, sizeof(cfloat))),
          aligning_block(receivers, longest_delay, with_debug_log(hints, d_debug_logger))
    {
        for (int k = 0; k < receivers; ++k)
            d_inputs.emplace_back(k, live);
        if (live) // the runtime makes an input buffer hold two items' worth
            set_relative_rate(1, radio_input::live_depth / 2);
    }

    void forecast(int, gr_vector_int& required) override
    {
        const bool waits = !has_work();
        for (int k = 0; k < std::ssize(required); ++k)
            required[k] = waits && d_aligner.awaits(k) && !ends_after(*this, k, 0) ? 1 : 0;
    }

private:
    /// In samples, that one input may meet on its way from a source that feeds them all.
    static constexpr int longest_delay = 1 << 20;

    void take_in(int input, const cfloat* samples, int available) override
    {
        d_inputs[input].take_in(*this, samples, available,
                                { [&](auto some) { d_aligner.push(input, some); },
                                  [&](const auto& action) { d_aligner.then(input, action); } });
    }

    std::vector<radio_input> d_inputs;
};

} // namespace

array_front_end_block::sptr array_front_end_block::make(int receivers, const signal_hints& hints,
                                                        bool live)
{
    return gnuradio::make_block_sptr<array_front_end_impl>(receivers, hints, live);
}

} // namespace gr::berd
