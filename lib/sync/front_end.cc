// SPDX-License-Identifier: GPL-3.0-or-later
// The front end scans for a signal, follows it, and looks again whenever its line seems gone.
//
// While the line is in doubt, symbols are held back. If the second look finds the same signal, or
// only finds that its power is still there, they are released and nothing has happened. Otherwise
// the scan resumes from where the doubt began, so the next signal too is taken from its start.
#include <gnuradio/berd/front_end.h>

#include "sync/symbol_sampler.h"

#include <array>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace gr::berd {
namespace {

using enum symbol_clock::event;

/// A scan looks at each window, and at the last 4, 16 and 64 together for slow or weak signals.
constexpr int window = 1 << 14, longest = 64 * window;

/// Symbols on which a signal is measured, and between two measurements of its carrier.
constexpr int fit_symbols = 4096, refit_interval = 1 << 18;

constexpr float doubt_limit = 12;
constexpr int clock_interval = 4096, most_held = 1 << 14;

} // namespace

class front_end::engine
{
public:
    explicit engine(const signal_hints& hints) : d_hints(hints) {}

    void push(std::span<const cfloat> samples)
    {
        for (; !samples.empty();
             samples = samples.subspan(std::min<std::size_t>(samples.size(), window))) {
            const auto piece = samples.first(std::min<std::size_t>(samples.size(), window));
            if (d_hints.sps == 1) {
                pass_through(piece);
                continue;
            }
            d_store.append(piece);
            work(false);
        }
    }

    void set_time(timestamp time)
    {
        if (const auto expected = time_at(static_cast<double>(end()))) {
            const double seconds =
                static_cast<double>(static_cast<std::int64_t>(time.seconds - expected->seconds));
            if (std::abs(seconds + time.fraction - expected->fraction) * d_hints.sample_rate < 1)
                return;
            interrupt(gap);
        }
        d_time = time, d_time_sample = end();
        d_clock_due = true;
    }

    void set_sample_rate(double hertz)
    {
        if (!(hertz > 0 && std::isfinite(hertz)) || hertz == d_hints.sample_rate)
            return;
        if (d_hints.sample_rate > 0 && std::abs(hertz / d_hints.sample_rate - 1) > 1e-3 &&
            end() > 0) {
            interrupt(restart);
            d_time.reset();
        }
        d_hints.sample_rate = hertz;
        d_clock_due = true;
    }

    void set_centre_frequency(double hertz)
    {
        if (std::exchange(d_centre, hertz).value_or(hertz) != hertz)
            interrupt(restart);
    }

    void interrupt(symbol_clock::event cause)
    {
        if (d_hints.sps == 1) {
            d_next_kind = std::max(d_next_kind, cause);
            d_clock_due = true;
            return;
        }
        work(true);
        d_store.restart(end());
        resume_scan(end());
        mark(idle);
        if (cause == gap)
            mark(gap);
    }

    symbol_run take() { return std::exchange(d_out, {}); }

private:
    /// Symbols that are sampled, and not yet given out.
    struct held_step {
        symbol_clock clock;
        bool loud;
    };

    std::int64_t end() const { return d_hints.sps == 1 ? d_items : d_store.held().end; }

    std::optional<timestamp> time_at(double sample) const
    {
        if (!d_time || (d_hints.sample_rate == 0 && sample != static_cast<double>(d_time_sample)))
            return std::nullopt;
        return d_time->after((sample - static_cast<double>(d_time_sample)) /
                             std::max(d_hints.sample_rate, 1e-9));
    }

    void add_clock(symbol_clock clock)
    {
        clock.symbol = d_last_clock = d_items;
        clock.sample_rate = d_hints.sample_rate;
        clock.time = time_at(clock.sample);
        d_out.clocks.push_back(clock);
    }

    void emit(std::span<const cfloat> items)
    {
        d_out.samples.insert(d_out.samples.end(), items.begin(), items.end());
        d_items += std::ssize(items);
    }

    /// An item that only says that nothing will come from before d_floor.
    void mark(symbol_clock::event kind)
    {
        symbol_clock clock;
        clock.kind = kind;
        clock.sample = static_cast<double>(d_floor);
        add_clock(clock);
        emit(std::array<cfloat, 1>{});
    }

    void pass_through(std::span<const cfloat> samples)
    {
        if (std::exchange(d_clock_due, false) || (d_items == 0 && d_hints.sample_rate > 0)) {
            symbol_clock clock;
            clock.kind = std::exchange(d_next_kind, none);
            clock.sample = static_cast<double>(d_items);
            add_clock(clock);
        }
        emit(samples);
    }

    void work(bool ending)
    {
        d_ending = ending;
        while (d_sampler ? follow() : d_found ? acquire() : scan()) {
        }
        d_store.release(d_floor -
                        (d_sampler ? d_sampler->needs() - std::llround(d_sampler->position()) : 0) -
                        4 * window);
    }

    bool has(std::int64_t sample) const { return d_ending || end() >= sample; }

    void resume_scan(std::int64_t from)
    {
        d_sampler.reset();
        d_found.reset();
        d_floor = d_scan = from;
        d_windows = 0;
        d_passing = false;
    }

    bool scan()
    {
        if (d_scan >= end() || !has(d_scan + window))
            return false;
        const std::int64_t until = std::min(d_scan + window, end());
        const bool last = d_ending && until == end();
        ++d_windows;
        for (int windows = 1; windows * window <= longest; windows *= 4) {
            if (d_windows % windows != 0 && !(last && d_windows > windows / 4))
                continue;
            d_seen = stretch{ until - std::int64_t{ windows } * window, until }.within(
                { d_floor, until });
            const auto found = d_finder.find(d_store, d_seen, d_hints);
            if (windows == 1 && d_finder.saw_nothing())
                d_quiet_until = d_seen.begin;
            if (found && found->sps > 1) {
                d_found = found;
                return true;
            }
            // Samples count as symbols only once a line has had a fair chance to show.
            if (windows == 1 && d_passing && (found || d_windows % 4 != 0))
                return pass(until);
            if (found && (windows == 4 || (last && d_windows == 1)))
                return pass(until);
        }
        d_passing = false;
        d_scan = until;
        d_floor = std::max(d_floor, d_scan - longest - longest / 4);
        mark(idle);
        return true;
    }

    /// Gives out samples that are symbols already.
    bool pass(std::int64_t until)
    {
        if (!std::exchange(d_passing, true)) {
            symbol_clock clock;
            clock.kind = restart;
            clock.sample = static_cast<double>(d_floor);
            add_clock(clock);
        }
        for (; d_floor < until; ++d_floor)
            emit(std::array{ d_store.at(0, d_floor)[0] });
        d_scan = until;
        return true;
    }

    static int fit_length(double sps)
    {
        return static_cast<int>(std::min<double>(fit_symbols * sps, longest));
    }

    std::optional<symbol_sampler> measure(stretch part, double sps)
    {
        signal_hints hints = d_hints;
        hints.sps = sps;
        part = part.within(d_store.held());
        const auto shape = d_finder.find(d_store, part, hints);
        if (!shape || shape->sps == 1)
            return std::nullopt;
        return symbol_sampler(d_store, part, *shape);
    }

    /// Samples past a part that a sampler which is fitted on it may read.
    static int overhang(double sps) { return static_cast<int>(200 * sps); }

    bool acquire()
    {
        // It may have only just begun, so measure it on what follows as well.
        const stretch part{
            d_seen.begin, d_seen.begin + std::min(d_seen.size() + fit_length(d_found->sps), longest)
        };
        if (!has(part.end + overhang(d_found->sps)))
            return false;
        d_sampler = measure(part, d_hints.sps);
        if (!d_sampler)
            d_sampler.emplace(d_store, d_seen, *d_found);
        // A weak line may have taken long to show, and a stronger signal must not hide one that
        // came before it.
        auto start =
            std::max(d_floor, std::min({ d_quiet_until, d_seen.begin - d_seen.size(),
                                         d_sampler->extent().begin - fit_length(d_found->sps) }));
        for (int depth = 0; depth < 4; ++depth) {
            const stretch before{ start,
                                  d_sampler->extent().begin - overhang(d_sampler->shape().sps) };
            auto earlier =
                measure(before.within({ before.end - longest, before.end }), d_hints.sps);
            if (!earlier || d_sampler->agrees_with(*earlier))
                break;
            d_sampler = std::move(earlier);
        }
        d_trusted_until = std::max(d_sampler->extent().end, d_floor + 1);
        d_sampler->seek(static_cast<double>(start) -
                        8 * d_sampler->shape().sps * (start == d_store.held().begin ? 0 : 1));
        d_next_kind = restart;
        d_doubt = 0;
        d_since_fit = 0;
        d_found.reset();
        return true;
    }

    void release(std::size_t steps)
    {
        for (std::size_t i = 0; i < steps; ++i) {
            auto clock = d_held[i].clock;
            if ((clock.kind = std::exchange(d_next_kind, none)) != none ||
                d_items >= d_last_clock + clock_interval || std::exchange(d_clock_due, false))
                add_clock(clock);
            emit(std::span(d_held_symbols)
                     .subspan(i * symbol_sampler::stride, symbol_sampler::stride));
        }
        d_held.clear();
        d_held_symbols.clear();
        d_doubt = 0;
    }

    bool follow()
    {
        const bool at_end = d_ending && d_sampler->position() >
                                            static_cast<double>(end()) + 8 * d_sampler->shape().sps;
        if (d_doubt > doubt_limit || d_held_symbols.size() > most_held ||
            (at_end && d_doubt > doubt_limit / 2))
            return look_again();
        if (at_end) {
            release(d_held.size());
            resume_scan(end());
            return false;
        }
        if (!has(d_sampler->needs()))
            return false;
        if (d_since_fit > refit_interval && d_held.empty())
            refit();
        const auto& shape = d_sampler->shape();
        const symbol_clock clock{
            0, none, d_sampler->position(), shape.sps, shape.frequency, shape.rolloff, 0, {}
        };
        const auto [doubt, loud] = d_sampler->step(d_store, d_held_symbols);
        d_held.push_back({ clock, loud });
        d_since_fit += symbol_sampler::stride;
        if ((d_doubt += doubt) <= 0 || clock.sample < static_cast<double>(d_trusted_until)) {
            release(d_held.size());
            d_floor = std::max<std::int64_t>(d_floor, std::llround(clock.sample));
        }
        return true;
    }

    /// Follows a carrier that drifts, from the samples just gone.
    void refit()
    {
        d_since_fit = 0;
        const double sps = d_sampler->shape().sps;
        const auto until = d_floor - overhang(sps) / 2;
        if (const auto again =
                measure({ until - std::min(fit_length(sps), 3 * window), until }, sps);
            again && d_sampler->agrees_with(*again))
            d_sampler->learn_from(*again);
    }

    bool look_again()
    {
        const double sps = d_sampler->shape().sps;
        const std::int64_t from = std::max<std::int64_t>(std::llround(d_held.front().clock.sample),
                                                         d_floor),
                           now = std::llround(d_sampler->position());
        const stretch part{ from, std::min(std::max<std::int64_t>(
                                               now, from + std::max(fit_length(sps), window)),
                                           from + longest) };
        if (!has(part.end + overhang(sps)))
            return false;
        const auto found = measure(part, d_hints.sps);
        const auto loud = std::count_if(d_held.begin(), d_held.end(),
                                        [](const held_step& step) { return step.loud; });
        if (found ? d_sampler->agrees_with(*found) : 4 * loud > 3 * std::ssize(d_held)) {
            if (found)
                d_sampler->learn_from(*found);
            d_trusted_until = found ? std::max<std::int64_t>(found->extent().end, now) : part.end;
            release(d_held.size());
            return true;
        }
        // A weak line may fall into doubt before the signal ends; its power tells better.
        std::size_t steps = 2;
        while (steps < d_held.size() && d_held[steps - 1].loud &&
               (!found || d_held[steps].clock.sample < static_cast<double>(found->extent().begin)))
            ++steps;
        release(std::min(steps, d_held.size()));
        resume_scan(std::max(d_floor, d_trusted_until - overhang(sps)));
        d_floor = d_scan = std::max(d_scan, d_resumed + window / 64);
        d_resumed = d_scan;
        return true;
    }

    signal_hints d_hints;
    sample_store d_store{ 1 };
    signal_finder d_finder;
    symbol_run d_out;
    std::int64_t d_items = 0, d_last_clock = 0;
    symbol_clock::event d_next_kind = none;
    bool d_ending = false, d_clock_due = false;

    std::optional<timestamp> d_time;
    std::int64_t d_time_sample = 0;
    std::optional<double> d_centre;

    std::int64_t d_floor = 0; ///< the samples before it are dealt with
    std::int64_t d_scan = 0, d_resumed = 0, d_quiet_until = 0;
    int d_windows = 0;
    bool d_passing = false;
    stretch d_seen;
    std::optional<signal_shape> d_found;

    std::optional<symbol_sampler> d_sampler;
    std::vector<held_step> d_held;
    std::vector<cfloat> d_held_symbols;
    float d_doubt = 0;
    std::int64_t d_trusted_until = 0;
    int d_since_fit = 0;
};

front_end::front_end(const signal_hints& hints) : d_engine(std::make_unique<engine>(hints))
{
    if (!(hints.sample_rate >= 0 && std::isfinite(hints.sample_rate)))
        throw std::invalid_argument(
            "sample_rate must be a positive number of hertz, or 0 if not known");
    if (!(hints.sps == 0 || hints.sps == 1 || (hints.sps >= 1.45 && hints.sps <= 2000)))
        throw std::invalid_argument("sps must be 1, or from 1.5 to 2000, or 0 if not known");
    if (!(std::abs(hints.frequency.value_or(0)) <= 0.5))
        throw std::invalid_argument("the frequency offset must be within half the sample rate");
}

front_end::~front_end() = default;
void front_end::push(std::span<const cfloat> samples) { d_engine->push(samples); }
void front_end::set_time(timestamp time) { d_engine->set_time(time); }
void front_end::set_sample_rate(double hertz) { d_engine->set_sample_rate(hertz); }
void front_end::set_centre_frequency(double hertz) { d_engine->set_centre_frequency(hertz); }
void front_end::flush() { d_engine->interrupt(restart); }
symbol_run front_end::take() { return d_engine->take(); }

} // namespace gr::berd
