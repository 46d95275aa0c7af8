// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream_end.h"

#include <gnuradio/berd/frame_buffer.h>

#include <algorithm>
#include <utility>

namespace gr::berd {
namespace {

constexpr int least_depth = 1 << 12, most_samples = 1 << 27;

class frame_buffer_impl : public frame_buffer
{
public:
    frame_buffer_impl(int receivers, int depth, int block)
        : gr::block("frame_buffer", io_signature::make(receivers, receivers, sizeof(cfloat)),
                    io_signature::make(1, 1, static_cast<int>(receivers * sizeof(cfloat)))),
          d_receivers(receivers), d_block(block)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_min_output_buffer(0, depth);
    }

    bool stop() override
    {
        // The runtime records the size that it gave as a maximum, and then ignores the minimum.
        set_max_output_buffer(0, -1);
        return true;
    }

    void forecast(int, gr_vector_int& required) override
    {
        for (int k = 0; k < d_receivers; ++k)
            required[k] = ends_after(*this, k, 0) ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        int count = room, ended = 0;
        for (int k = 0; k < d_receivers; ++k) {
            if (ends_after(*this, k, 0))
                ++ended;
            else
                count = std::min(count, available[k]);
        }
        if (ended == d_receivers)
            return WORK_DONE;

        tag(count);
        auto* out = static_cast<cfloat*>(outputs[0]);
        for (int k = 0; k < d_receivers; ++k) {
            const auto* in = static_cast<const cfloat*>(inputs[k]);
            const bool alive = available[k] > 0;
            if (d_receivers == 1)
                std::copy_n(in, count, out);
            else
                for (int i = 0; i < count; ++i)
                    out[i * d_receivers + k] = alive ? in[i] : cfloat{};
            consume(k, alive ? count : 0);
        }
        return count;
    }

private:
    void tag(int count)
    {
        const std::uint64_t first = nitems_written(0);
        get_tags_in_window(d_tags, 0, 0, count);
        for (auto& passed : d_tags) {
            passed.offset += first - nitems_read(0);
            add_item_tag(0, passed);
        }
        const std::uint64_t before = std::exchange(d_symbols, d_symbols + count);
        if (d_block > 0)
            for (auto i = (before + d_block - 1) / d_block; i * d_block < d_symbols; ++i)
                add_item_tag(0, first + i * d_block - before, d_frame_key, pmt::from_uint64(i));
    }

    int d_receivers, d_block;
    std::uint64_t d_symbols = 0; ///< nitems_written() starts over at each unlock()
    pmt::pmt_t d_frame_key = pmt::intern("frame");
    std::vector<tag_t> d_tags;
};

} // namespace

frame_buffer::sptr frame_buffer::make(int receivers, int depth, int block)
{
    using std::to_string;
    if (receivers < 1 || receivers > limit::receivers)
        throw std::invalid_argument("receivers must be 1 to " + to_string(limit::receivers));
    if (depth < least_depth || depth > most_samples / receivers)
        throw std::invalid_argument("depth must be " + to_string(least_depth) + " to " +
                                    to_string(most_samples / receivers) + " symbols");
    if (block < 0)
        throw std::invalid_argument("block must not be negative");
    return gnuradio::make_block_sptr<frame_buffer_impl>(receivers, depth, block);
}

} // namespace gr::berd
