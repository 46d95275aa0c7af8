// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::berd {

/// A block whose handler keeps what it is sent, so that its queue tells nothing of its backlog.
class queueing_reader
{
public:
    virtual ~queueing_reader() = default;

    /// A sender in this process has started, and will say when it ends.
    virtual void tell_if_live(const pmt::pmt_t& port, bool live) = 0;

    /// Asked from the sender's thread.
    virtual bool full(const pmt::pmt_t& port) const = 0;
};

/// A message output with back-pressure, which GNU Radio's own ports lack.
class outlet
{
public:
    /// Registers the port. It is congested while a subscriber has `limit` messages queued.
    outlet(gr::block& owner, const std::string& name, std::size_t limit);

    /// Looks up the subscribers: call it from start().
    void open();
    void tell_if_live(bool live) const;

    bool connected() const { return !d_targets.empty(); }
    bool congested() const;

    /// Whether there were subscribers, and all have ended.
    bool deserted() const;

    /// Sends at once.
    void post(const pmt::pmt_t& message) const;

    /// Waits for room, unless the flowgraph is stopping, and sends.
    void send(const pmt::pmt_t& message) const;

    /// Sleeps while congested, for a few milliseconds at most. Returns whether there is room.
    bool wait_briefly() const;

private:
    struct target {
        std::weak_ptr<gr::block> block;
        pmt::pmt_t port;
    };

    gr::block& d_owner;
    pmt::pmt_t d_port;
    std::size_t d_limit;
    std::vector<target> d_targets;
};

} // namespace gr::berd
