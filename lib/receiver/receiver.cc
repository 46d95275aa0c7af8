// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/berd/receiver.h>

namespace gr::berd {

// The engines come next; until then the receiver links, and finds nothing.
class receiver::engine
{
};

receiver::receiver(const receiver_config&) {}
receiver::~receiver() = default;
void receiver::push(std::span<const cfloat>) {}
void receiver::flush(std::int64_t) {}
std::vector<finding> receiver::take() { return {}; }
void receiver::hurry(bool) {}
void receiver::set_candidates(std::vector<mcs::sptr>) {}
void receiver::prefer(const std::string&, const std::string&) {}
block_decision decode_block(const receiver_config&, std::span<const cfloat>, const block_hints&)
{
    return {};
}

} // namespace gr::berd
