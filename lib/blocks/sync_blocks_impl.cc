// SPDX-License-Identifier: GPL-3.0-or-later
#include "aligning_block.h"
#include "backlog.h"
#include "clock_tag.h"
#include "debug_trace.h"
#include "load_gauge.h"
#include "overflow_watch.h"
#include "radio_input.h"
#include "stream_end.h"

#include <gnuradio/berd/combiner.h>
#include <gnuradio/berd/sync_blocks.h>
#include <gnuradio/io_signature.h>

#include <algorithm>
#include <cmath>

namespace gr::berd {
namespace {

class front_end_impl : public front_end_block
{
public:
    front_end_impl(const signal_hints& hints, bool live)
        : gr::block("front_end", io_signature::make(1, 1, sizeof(cfloat)),
                    io_signature::make(1, 1, sizeof(cfloat))),
          d_front_end(with_debug_log(hints, d_debug_logger)), d_input(0, live)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, 1 << 16);
        if (live) // the runtime makes an input buffer hold two items' worth
            set_relative_rate(1, radio_input::live_depth / 2);
    }

    bool stop() override
    {
        set_max_output_buffer(0, -1); // else the minimum is ignored on a restart
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        required[0] = d_backlog.empty() && !ends_after(*this, 0, 0) ? 1 : 0;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    try {
        if (d_backlog.empty()) {
            if (available[0] > 0) {
                d_flushed = false;
                d_input.take_in(*this, static_cast<const cfloat*>(inputs[0]), available[0],
                                { [this](auto samples) { d_front_end.push(samples); },
                                  [this](const auto& action) { action(d_front_end); } });
            } else if (ends_after(*this, 0, 0)) {
                if (std::exchange(d_flushed, true))
                    return WORK_DONE;
                d_front_end.flush();
            }
            d_backlog.refill(d_front_end.take());
        }
        return d_backlog.send(room, outputs, nitems_written(0),
                              [this](const tag_t& tag) { add_item_tag(0, tag); });
    } catch (const std::exception& fault) { // of a waveform that was supplied
        d_logger->d_logger->error("stopped by {:s}", fault.what());
        return WORK_DONE;
    }

private:
    front_end d_front_end;
    backlog d_backlog{ 1 };
    radio_input d_input;
    bool d_flushed = false;
};

class combiner_impl : public aligning_block<multi_channel_combiner, combiner>
{
public:
    explicit combiner_impl(int receivers)
        : gr::block("multi_channel_combiner",
                    io_signature::make(receivers, receivers, sizeof(cfloat)),
                    io_signature::make(receivers, receivers, sizeof(cfloat))),
          aligning_block(receivers, longest_look_back, or_debug_log({}, d_debug_logger)),
          d_pushed(receivers)
    {
    }

    void forecast(int, gr_vector_int& required) override
    {
        std::ranges::fill(required, 0);
        if (has_work())
            return;
        for (int k = static_cast<int>(required.size()) - 1; k >= 0; --k)
            if (!ends_after(*this, k, 0) && !has_items(k)) {
                required[k] = 1;
                return;
            }
    }

private:
    /// Of a Front End, in symbols.
    static constexpr int longest_look_back = 1 << 21;

    void take_in(int input, const cfloat* samples, int count) override
    {
        get_tags_in_window(d_tags, input, 0, count, clock_key());
        std::vector<symbol_clock> clocks;
        for (const auto& tag : d_tags)
            if (const auto clock = clock_from_tag(tag)) {
                clocks.push_back(*clock);
                clocks.back().symbol +=
                    d_pushed[input] - static_cast<std::int64_t>(nitems_read(input));
            }
        d_aligner.push(input, { samples, static_cast<std::size_t>(count) }, clocks);
        d_pushed[input] += count;
        consume(input, count);
    }

    std::vector<std::int64_t> d_pushed;
    std::vector<tag_t> d_tags;
};

} // namespace

front_end_block::sptr front_end_block::make(const signal_hints& hints, bool live)
{
    return gnuradio::make_block_sptr<front_end_impl>(hints, live);
}

multi_channel_combiner::sptr multi_channel_combiner::make(int receivers)
{
    return gnuradio::make_block_sptr<combiner_impl>(receivers);
}

} // namespace gr::berd
