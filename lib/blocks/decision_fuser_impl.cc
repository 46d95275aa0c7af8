// SPDX-License-Identifier: GPL-3.0-or-later
#include "candidate_port.h"
#include "fuser_outputs.h"
#include "report_pmt.h"

#include <gnuradio/berd/decision_fuser.h>
#include <gnuradio/berd/fuser.h>
#include <gnuradio/block_detail.h>

#include <algorithm>
#include <thread>

namespace gr::berd {
namespace {

using clock = std::chrono::steady_clock;
using seconds = std::chrono::duration<double>;

// Past the first of each pair, a bank in this process is held back. A remote one cannot be, so
// past the second its reports are dropped.
constexpr std::size_t full_bytes = 1 << 22, overflowing_bytes = 1 << 26;
constexpr std::int64_t full_symbols = 1 << 17, overflowing_symbols = 1 << 22;
constexpr std::size_t overflowing_reports = 1024;

constexpr double longest_timeout = 3600;

struct input {
    pmt::pmt_t port;
    std::atomic<bool> ahead = false; ///< far in front of the other inputs
    std::atomic<bool> local = false, patient = false;
    bool ended = false;
    clock::time_point heard;
    std::int64_t symbols = 0;
    std::deque<std::pair<std::int64_t, clock::time_point>> arrivals; ///< `symbols` by then
};

class decision_fuser_impl : public decision_fuser, public queueing_reader
{
public:
    decision_fuser_impl(int banks, std::unique_ptr<fuser> joint, double timeout, bool collect,
                        candidate_lookup lookup)
        : gr::block("decision_fuser", io_signature::make(0, 0, 0), io_signature::make(0, 1, 1)),
          d_joint(std::move(joint)), d_inputs(banks), d_timeout(timeout), d_collect(collect),
          d_messages(*this)
    {
        for (int k = 0; k < banks; ++k) {
            d_inputs[k].port = pmt::intern(banks == 1 ? "reports" : "reports" + std::to_string(k));
            message_port_register_in(d_inputs[k].port);
            set_msg_handler(d_inputs[k].port, [this, k](const pmt::pmt_t& m) { receive(k, m); });
        }
        add_candidate_port(*this, *d_logger, std::move(lookup));
        // The stock handler would end this block with the first of its senders.
        set_msg_handler(d_system_port, [this](const pmt::pmt_t& m) { on_system(m); });
    }

    void set_candidates(std::vector<mcs::sptr> candidates) override
    {
        const std::scoped_lock guard(d_mutex);
        if (d_joint)
            d_joint->set_candidates(std::move(candidates));
    }

    report take(double timeout) override { return d_collector.take(timeout); }

    void finish() override
    {
        d_stream = false;
        drain();
        conclude();
    }

    void tell_if_live(const pmt::pmt_t& port, bool live) override
    {
        for (auto& in : d_inputs)
            if (in.port == port) {
                in.local = true;
                in.patient = !live;
            }
    }

    bool full(const pmt::pmt_t& port) const override
    {
        return held_bytes() > full_bytes ||
               std::any_of(d_inputs.begin(), d_inputs.end(),
                           [&](const input& in) { return in.port == port && in.ahead; });
    }

    bool start() override
    {
        d_messages.open();
        d_stream = detail()->noutputs() > 0;
        d_collector.reopen();
        d_concluded = false;
        d_senders_done = 0;
        while (delete_head_nowait(d_system_port)) { // senders that had ended will do so again
        }
        for (auto& in : d_inputs) {
            in.ended = false;
            in.heard = clock::now();
        }
        if (d_joint)
            d_ticker = std::jthread([this](const std::stop_token& stop) { tick_until(stop); });
        return true;
    }

    bool stop() override
    {
        d_ticker = {};
        for (auto& in : d_inputs)
            in.local = in.patient = false;
        return true;
    }

    int general_work(int room, gr_vector_int&, gr_vector_const_void_star&,
                     gr_vector_void_star& outputs) override
    {
        d_tags.clear();
        const int count = d_bytes.write(
            { static_cast<std::uint8_t*>(outputs[0]), static_cast<std::size_t>(room) },
            nitems_written(0), d_tags);
        for (const auto& tag : d_tags)
            add_item_tag(0, tag);
        return count; // with none, the scheduler sleeps until a message comes
    }

private:
    std::size_t held_bytes() const { return std::max(d_bytes.size(), d_collector.size()); }

    void receive(int k, const pmt::pmt_t& message)
    {
        auto& in = d_inputs[k];
        try {
            auto news = report_from_pmt(message);
            in.ended = news.last;
            if (!in.local && !news.last &&
                (nmsgs(in.port) > overflowing_reports || held_bytes() > overflowing_bytes)) {
                d_overflows += 1;
                return;
            }
            d_concluded = false;
            deliver(d_joint ? fuse(k, news) : std::move(news));
        } catch (const std::logic_error& fault) {
            log_dropped(*d_logger, pmt::symbol_to_string(in.port), fault);
        }
        settle();
    }

    report fuse(int k, const report& news)
    {
        const std::scoped_lock guard(d_mutex);
        d_joint->push(k, news);
        auto& in = d_inputs[k];
        for (const auto& run : news.excerpts)
            in.symbols += std::ssize(run.samples);
        in.heard = clock::now();
        in.arrivals.emplace_back(in.symbols, in.heard);
        return review();
    }

    /// Excuses the inputs that are late, marks those that are ahead, and takes what has resulted.
    report review()
    {
        for (int k = 0; k < std::ssize(d_inputs); ++k)
            if (!d_inputs[k].patient && d_joint->awaits(k) && nmsgs(d_inputs[k].port) == 0 &&
                is_late(k))
                d_joint->excuse(k);
        for (int k = 0; k < std::ssize(d_inputs); ++k) {
            auto& in = d_inputs[k];
            const std::int64_t waiting = d_joint->waiting(k);
            in.ahead = waiting > full_symbols && !d_joint->awaits(k);
            while (!in.arrivals.empty() && in.arrivals.front().first <= in.symbols - waiting)
                in.arrivals.pop_front();
        }
        return d_joint->take();
    }

    /// An input is late if it is silent, or alone in lagging, while another's samples grow old.
    bool is_late(int k) const
    {
        const auto deadline = clock::now() - d_timeout;
        for (int j = 0; j < std::ssize(d_inputs); ++j) {
            const auto& arrivals = d_inputs[j].arrivals;
            const auto used = d_inputs[j].symbols - d_joint->waiting(j);
            const auto oldest = std::find_if(arrivals.begin(), arrivals.end(),
                                             [&](const auto& a) { return a.first > used; });
            if (j == k || oldest == arrivals.end())
                continue;
            if (d_joint->waiting(j) > overflowing_symbols ||
                (oldest->second < deadline &&
                 (!d_joint->awaits(j) || d_inputs[k].heard < deadline)))
                return true;
        }
        return false;
    }

    void deliver(report news)
    {
        news.totals.drops += d_overflows;
        d_totals = news.totals;
        d_concluded = news.last;
        d_messages.publish(news);
        if (d_stream)
            d_bytes.add(news);
        if (!d_collect)
            news.records.clear();
        d_collector.add(std::move(news));
    }

    /// Gives out the last codewords and the summary, once.
    void conclude()
    {
        if (d_concluded)
            return;
        report news{ {}, {}, d_totals, true };
        news.totals.drops -= d_overflows;
        if (d_joint) {
            const std::scoped_lock guard(d_mutex);
            d_joint->flush();
            news = d_joint->take();
        }
        deliver(std::move(news));
    }

    /// Ends the block once its senders have ended. ZeroMQ sources never do, so banks behind them
    /// may end and come back.
    void settle()
    {
        const auto all = [this](auto test) {
            return std::all_of(d_inputs.begin(), d_inputs.end(), test);
        };
        const auto has_ended = [](const input& in) { return in.ended; };
        // A remote bank that stays silent after the others' end has died, or lost its last report.
        const auto is_gone = [&, deadline = clock::now() - d_timeout](const input& in) {
            return (in.ended || !in.local) && in.heard < deadline && nmsgs(in.port) == 0;
        };
        const bool over =
            all(has_ended) ||
            (all(is_gone) && std::any_of(d_inputs.begin(), d_inputs.end(), has_ended));
        const bool abandoned = d_senders_done >= d_inputs.size() &&
                               all([](const input& in) { return in.ended || !in.local; });
        if (d_draining || !(over || abandoned))
            return;
        conclude();
        if (d_senders_done > 0)
            system_handler(pmt::cons(d_pmt_done, pmt::from_long(1)));
    }

    void drain()
    {
        d_draining = true;
        for (int k = 0; k < std::ssize(d_inputs); ++k)
            while (const auto message = delete_head_nowait(d_inputs[k].port))
                receive(k, message);
        d_draining = false;
    }

    void on_system(const pmt::pmt_t& message)
    {
        if (pmt::is_pair(message) && pmt::car(message) == d_pmt_done) {
            d_senders_done += 1;
            drain(); // the system port is served first, ahead of reports that were sent before
            settle();
        } else if (d_joint && !d_concluded) {
            std::unique_lock guard(d_mutex);
            auto news = review();
            guard.unlock();
            deliver(std::move(news));
            settle();
        }
    }

    /// The scheduler never calls a block that has neither streams nor messages, but a timeout
    /// must run out in silence too.
    void tick_until(const std::stop_token& stop)
    {
        std::mutex mutex;
        std::condition_variable_any alarm;
        std::unique_lock guard(mutex);
        const auto period = std::clamp(d_timeout / 16, seconds(0.005), seconds(0.1));
        while (!alarm.wait_for(guard, stop, period, [&] { return stop.stop_requested(); }))
            if (nmsgs(d_system_port) == 0)
                post(d_system_port, pmt::PMT_T);
    }

    std::mutex d_mutex; ///< guards d_joint against the setter
    std::unique_ptr<fuser> d_joint;
    std::vector<input> d_inputs;
    seconds d_timeout;
    bool d_collect, d_stream = false, d_concluded = false, d_draining = false;
    std::size_t d_senders_done = 0;
    std::int64_t d_overflows = 0;
    summary d_totals;

    message_outputs d_messages;
    byte_output d_bytes;
    collector d_collector;
    std::vector<tag_t> d_tags;
    std::jthread d_ticker;
};

} // namespace

decision_fuser::sptr decision_fuser::make(const receiver_config& config, double timeout,
                                          bool collect, candidate_lookup lookup)
{
    if (!(timeout > 0 && timeout <= longest_timeout))
        throw std::invalid_argument("timeout must be above 0 and at most 3600 seconds");
    auto joint = config.receivers == 1 ? nullptr : std::make_unique<fuser>(config);
    return gnuradio::make_block_sptr<decision_fuser_impl>(config.receivers, std::move(joint),
                                                          timeout, collect, std::move(lookup));
}

} // namespace gr::berd
