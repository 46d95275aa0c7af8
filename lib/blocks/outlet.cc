// SPDX-License-Identifier: GPL-3.0-or-later
#include "outlet.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/block_registry.h>

#include <algorithm>
#include <thread>

namespace gr::berd {
namespace {

/// A block with no streams ends as soon as any of its senders does; others say so themselves.
bool has_ended(const block_sptr& block)
{
    const auto detail = block ? block->detail() : nullptr;
    return !detail || detail->done() || (detail->noutputs() == 0 && block->finished());
}

} // namespace

outlet::outlet(gr::block& owner, const std::string& name, std::size_t limit)
    : d_owner(owner), d_port(pmt::intern(name)), d_limit(limit)
{
    d_owner.message_port_register_out(d_port);
}

void outlet::open()
{
    d_targets.clear();
    for (auto rest = d_owner.message_subscribers(d_port); pmt::is_pair(rest);
         rest = pmt::cdr(rest)) {
        const auto found = global_block_registry.block_lookup(pmt::caar(rest));
        d_targets.push_back({ cast_to_block_sptr(found), pmt::cdar(rest) });
    }
}

void outlet::tell_if_live(bool live) const
{
    for (const auto& to : d_targets)
        if (const auto reader = std::dynamic_pointer_cast<queueing_reader>(to.block.lock()))
            reader->tell_if_live(to.port, live);
}

bool outlet::congested() const
{
    return std::any_of(d_targets.begin(), d_targets.end(), [this](const target& to) {
        const auto block = to.block.lock();
        if (has_ended(block))
            return false;
        const auto* reader = dynamic_cast<const queueing_reader*>(block.get());
        return block->nmsgs(to.port) >= d_limit || (reader && reader->full(to.port));
    });
}

bool outlet::deserted() const
{
    return connected() && std::all_of(d_targets.begin(), d_targets.end(),
                                      [](const target& to) { return has_ended(to.block.lock()); });
}

void outlet::post(const pmt::pmt_t& message) const
{
    for (const auto& to : d_targets)
        if (const auto block = to.block.lock();
            block && !(has_ended(block) && block->nmsgs(to.port) >= d_limit))
            block->post(to.port, message);
}

void outlet::send(const pmt::pmt_t& message) const
{
    while (!boost::this_thread::interruption_requested() && !wait_briefly()) {
    }
    post(message);
}

bool outlet::wait_briefly() const
{
    // Nothing signals that a queue has drained. The sleep is one that lock() and stop() cannot
    // interrupt with an exception, which would lose the message in hand.
    using namespace std::chrono_literals;
    for (auto nap = 100us; congested(); nap *= 2) {
        if (nap > 5ms)
            return false;
        std::this_thread::sleep_for(nap);
    }
    return true;
}

} // namespace gr::berd
