// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/array_scout.h"

#include <gnuradio/berd/array_front_end.h>
#include <gnuradio/berd/combiner.h>

#include <deque>
#include <variant>

namespace gr::berd {
namespace {

/// Samples that a front end takes in one turn. No input gets further ahead of another, unless the
/// combiner has this many of the other's symbols waiting, as where their times differ.
constexpr std::int64_t turn_length = 4096, most_symbols_waiting = 1 << 21;

} // namespace

class array_front_end::engine
{
public:
    using action = std::function<void(front_end&)>;
    struct input {
        std::unique_ptr<front_end> front;
        std::deque<std::variant<std::vector<cfloat>, action>> queue;
        std::size_t used = 0;               ///< of the first samples in the queue
        std::int64_t taken = 0, queued = 0; ///< samples
        bool closing = false, closed = false;
    };

    engine(int receivers, const signal_hints& hints)
        : d_combiner(receivers, hints.trace), d_scout(receivers), inputs(receivers)
    {
        for (int k = 0; k < receivers; ++k) {
            inputs[k].front = std::make_unique<front_end>(hints);
            inputs[k].front->join(d_scout, k);
        }
    }

    symbol_run take()
    {
        symbol_run all;
        while ((awaited = next_in_turn()) >= 0 && take_turn(awaited))
            if (inputs[awaited].taken % turn_length == 0 || inputs[awaited].closed)
                append(all, d_combiner.take());
        append(all, d_combiner.take());
        return all;
    }

private:
    static void append(symbol_run& to, const symbol_run& more)
    {
        to.samples.insert(to.samples.end(), more.samples.begin(), more.samples.end());
        to.clocks.insert(to.clocks.end(), more.clocks.begin(), more.clocks.end());
    }

    /// The open input that has taken the fewest whole turns, or -1.
    int next_in_turn() const
    {
        int next = -1;
        for (int k = 0; k < std::ssize(inputs); ++k)
            if (!inputs[k].closed &&
                (d_combiner.awaits(k) || d_combiner.held(k) < most_symbols_waiting) &&
                (next < 0 || inputs[k].taken / turn_length < inputs[next].taken / turn_length))
                next = k;
        return next;
    }

    /// False if it has nothing to do for now.
    bool take_turn(int k)
    {
        input& one = inputs[k];
        if (one.queue.empty() && !one.closing)
            return false;

        if (one.queue.empty()) {
            one.front->flush();
            one.closed = true;
        } else if (const auto* samples = std::get_if<std::vector<cfloat>>(&one.queue.front())) {
            const auto count = std::min<std::size_t>(samples->size() - one.used,
                                                     turn_length - one.taken % turn_length);
            one.front->push(std::span(*samples).subspan(one.used, count));
            one.taken += static_cast<std::int64_t>(count);
            one.queued -= static_cast<std::int64_t>(count);
            if (one.used += count; one.used == samples->size())
                one.used = 0, one.queue.pop_front();
        } else {
            std::get<action>(one.queue.front())(*one.front);
            one.queue.pop_front();
        }

        const symbol_run run = one.front->take();
        d_combiner.push(k, run.samples, run.clocks);
        if (one.closed)
            d_combiner.close(k);
        return true;
    }

    combiner d_combiner;
    array_scout d_scout;

public:
    std::vector<input> inputs;
    int awaited = 0;
};

array_front_end::array_front_end(int receivers, const signal_hints& hints)
    : d_engine(std::make_unique<engine>(receivers, hints))
{
}

array_front_end::~array_front_end() = default;

void array_front_end::push(int input, std::span<const cfloat> samples)
{
    auto& one = d_engine->inputs.at(input);
    if (samples.empty())
        return;
    if (std::exchange(one.closed, false)) // it rejoins in step with the others
        for (const auto& other : d_engine->inputs)
            one.taken = std::max(one.taken, other.taken / turn_length * turn_length);
    one.closing = false;
    one.queue.emplace_back(std::vector(samples.begin(), samples.end()));
    one.queued += std::ssize(samples);
}

void array_front_end::then(int input, std::function<void(front_end&)> action)
{
    d_engine->inputs.at(input).queue.emplace_back(std::move(action));
}

void array_front_end::close(int input) { d_engine->inputs.at(input).closing = true; }

void array_front_end::flush()
{
    for (auto& one : d_engine->inputs)
        one.closing = true;
}

symbol_run array_front_end::take() { return d_engine->take(); }
bool array_front_end::awaits(int input) const { return d_engine->awaited == input; }
std::int64_t array_front_end::held(int input) const { return d_engine->inputs.at(input).queued; }

} // namespace gr::berd
