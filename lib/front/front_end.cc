// SPDX-License-Identifier: GPL-3.0-or-later
// The front end is in one of these states. The end of the samples, a gap or a retuning runs it
// through what it holds, and leaves it scanning.
//
//   state         what it does                       leaves when                for
//   scanning      searches window after window       it has seen a signal       acquiring
//                                                    the samples are symbols    passing
//   passing       gives the samples out as they are  they no longer are         scanning, acquiring
//   acquiring     decides what the signal is, and    it is linear               tracking
//                 goes back to its beginning         it is keyed                following
//                                                    it has only just begun     acquiring
//   tracking      samples its symbols                its line seems gone        checking
//   checking      holds symbols for a second look    the signal is still there  tracking
//                                                    it is not                  scanning
//   following     demodulates block after block      the signal has ended       scanning
//   demodulating  runs a waveform that was supplied  likewise                   scanning
//
// A supplied waveform is asked first, in the first three states. While tracking and checking, a
// keyed scheme that explains the samples better takes over.
//
// A scan resumes from where the signal seemed to go, so the next one too is taken from its start.
// With a hint of one sample a symbol, all of this is bypassed.
#include <gnuradio/berd/front_end.h>

#include "front/acquisition.h"
#include "front/demodulation.h"
#include "keying/follower.h"
#include "sync/conditioner.h"
#include "sync/signal_track.h"

#include <cinttypes>
#include <cmath>
#include <stdexcept>
#include <utility>
#include <variant>

namespace gr::berd {
namespace {

using enum symbol_clock::event;

constexpr int window = scanner::window, longest = scanner::longest;

/// The longest span of a scan then holds 500 symbols.
constexpr double most_sps = 2000;

/// Samples behind a scan that a signal may yet be traced back into: its longest span, and the next
/// shorter one before that.
constexpr int scan_memory = longest + longest / scanner::span_ratio;

/// Samples that are kept from before those that are dealt with, for measuring a drift.
constexpr int kept_behind = 4 * window;

/// Symbols before a signal's start and after its end that its pulse and echoes reach.
constexpr int pulse_tail = 8;

/// Samples by which each scan begins later than the last, at least, so that a signal which is found
/// and lost at once cannot stall the stream.
constexpr int least_progress = window / 64;

/// A radio may report its rate again with other rounding. A larger share is another rate.
constexpr double same_rate = 1e-3;

struct scanning {
    scanner windows;
};
struct passing {
    scanner windows;
};
struct acquiring {
    acquisition::lead found;
};
struct tracking {
    signal_track signal;
};
struct checking {
    signal_track signal;
};
struct following {
    keying::follower keyed;
};
struct demodulating {
    demodulation supplied;
};
using front_end_state =
    std::variant<scanning, passing, acquiring, tracking, checking, following, demodulating>;

/// How far the samples reach for now.
struct horizon {
    std::int64_t end;
    bool final; ///< no more will come, so nothing is worth waiting for

    bool covers(std::int64_t sample) const { return final || end >= sample; }
};

symbol_clock bare_clock(std::int64_t sample)
{
    symbol_clock clock;
    clock.sample = static_cast<double>(sample);
    return clock;
}

} // namespace

class front_end::engine
{
public:
    explicit engine(const signal_hints& hints)
        : out(hints.sample_rate), trace(hints.trace, "front end", "sample"), d_sps(hints.sps),
          d_waveforms(hints.waveforms), d_conditioner(d_store, trace, hints.on_fault),
          d_acquisition(d_raw, d_store, hints, trace), d_state(scan_from(0))
    {
    }

    symbol_writer out;
    const tracer trace;
    scanner::effort effort = scanner::effort::usual;
    std::optional<double> centre_frequency;

    void join(array_scout& scout, int member)
    {
        d_acquisition.scout = &scout, d_acquisition.member = member;
        scout.enrol(member, d_store);
    }

    std::int64_t end() const { return d_store.held().end + d_conditioner.held(); }

    void push(std::span<const cfloat> samples)
    {
        if (bypassed() && !samples.empty()) {
            if (end() == 0)
                trace(0, "the samples are taken as symbols already, since sps is given as 1");
            out.write(bare_clock(end()), samples);
            d_store.restart(end() + std::ssize(samples));
            return;
        }
        while (!samples.empty()) {
            const auto count = std::min(samples.size(), d_conditioner.room());
            if (needs_raw_samples())
                d_raw.append(samples.first(count));
            else
                d_raw.restart(end() + static_cast<std::int64_t>(count));
            d_conditioner.push(samples.first(count));
            samples = samples.subspan(count);
            run({ .end = d_store.held().end, .final = false });
        }
    }

    /// Deals with all that is held, since what follows has no tie to it.
    void interrupt(symbol_clock::event cause, std::int64_t dropped = 0)
    {
        d_conditioner.flush();
        if (!bypassed())
            run({ .end = end(), .final = true });
        withdraw(end());
        d_store.restart(end() + dropped);
        d_raw.restart(end());
        if (bypassed())
            return out.announce(cause, dropped);
        d_state = scan_from(end());
        d_acquisition.unkeyed.reset();
        out.mark(idle, d_done);
        if (cause == gap)
            out.mark(gap, d_done, dropped);
    }

private:
    /// The next state, or nothing if the present one waits for samples.
    using transition = std::optional<front_end_state>;

    bool bypassed() const { return d_sps == 1; }
    signal_meter meter() { return d_acquisition.meter(); }

    /// Keeping them would slow a locked stream by a tenth.
    bool needs_raw_samples() const
    {
        return !std::holds_alternative<tracking>(d_state) || !d_acquisition.is_plain ||
               d_acquisition.tracks_raw_samples() || !d_waveforms.empty();
    }

    /// Whether the linear signal has yet to show a constellation, and may still be read otherwise.
    bool is_in_doubt() const { return !d_acquisition.is_plain && d_challenged.size() < longest; }

    /// Tells the rest of an array that it tracks nothing from a sample on.
    void withdraw(std::int64_t sample) const
    {
        if (d_acquisition.scout != nullptr)
            d_acquisition.scout->withdraw(d_acquisition.member, sample);
    }

    void run(horizon samples)
    {
        while (auto next = std::visit([&](auto& now) { return advance(now, samples); }, d_state))
            d_state = std::move(*next);
        for (sample_store* store : { &d_store, &d_raw })
            store->release((std::holds_alternative<tracking>(d_state) && is_in_doubt()
                                ? d_challenged.begin
                                : d_done) -
                           sampler_reach() - kept_behind);
    }

    /// The samples that a step of the present signal spans, if there is one.
    std::int64_t sampler_reach() const
    {
        const auto reach = [](const auto& now) -> std::int64_t {
            if constexpr (requires { now.signal; })
                return now.signal.sampler().needs() - std::llround(now.signal.sampler().position());
            else if constexpr (requires { now.keyed; })
                return now.keyed.done() - now.keyed.next_block().begin;
            else
                return 0;
        };
        return std::visit(reach, d_state);
    }

    scanning scan_from(std::int64_t sample)
    {
        d_done = sample;
        return { scanner(sample, d_sps, trace) };
    }

    static bool has_window(const scanner& windows, horizon samples)
    {
        return windows.until() < samples.end && samples.covers(windows.until() + window);
    }

    /// Scans one more window. If it holds nothing, the output says that time has passed.
    std::optional<acquisition::lead> scan(scanner& windows, horizon samples)
    {
        const bool last = samples.final && windows.until() + window >= samples.end;
        auto found = d_acquisition.scan(windows, effort, d_done, last);
        if (!found && windows.is_white() && d_waveforms.empty())
            d_raw.release(windows.until() - window);
        if (!found) {
            if (d_acquisition.unkeyed)
                name_until(windows.until());
            else
                out.mark(idle, d_done = std::max(d_done, windows.until() - scan_memory));
        }
        return found;
    }

    /// Gives out an idle item for each window, which names the signal that has no symbols.
    void name_until(std::int64_t end)
    {
        symbol_clock clock = *d_acquisition.unkeyed;
        for (d_done = std::max(d_done, end - longest); d_done < end; d_done += window) {
            clock.sample = static_cast<double>(d_done), clock.samples_per_symbol = window;
            out.announce(idle);
            out.write(clock, std::array<cfloat, 1>{});
        }
        d_done = end;
    }

    /// Gives out samples that are symbols already.
    void pass(std::int64_t until)
    {
        std::vector<cfloat> items(until - d_done);
        for (int i = 0; i < std::ssize(items); ++i)
            items[i] = d_store.at(0, d_done)[i];
        out.write(bare_clock(std::exchange(d_done, until)), items);
    }

    /// Asks the supplied waveforms about one window. Their signal may have begun from `start` on.
    transition ask_waveforms(stretch part, std::int64_t start)
    {
        start = std::max(start - window, d_done);
        auto found = demodulation::acquire(d_waveforms, d_raw, part.within(d_store.held()), start);
        if (!found)
            return std::nullopt;
        trace(start, "demodulating %s at sps %.6g, carrier %.5f cycles a sample",
              found->clock().waveform.c_str(), found->clock().samples_per_symbol,
              found->clock().frequency);
        out.announce(restart);
        d_done = start;
        return demodulating{ std::move(*found) };
    }

    transition ask_waveforms(const scanner& windows)
    {
        return ask_waveforms({ windows.until(), windows.until() + window }, windows.until());
    }

    transition advance(demodulating& now, horizon samples)
    {
        for (demodulation& signal = now.supplied; samples.covers(signal.known_until() + window);) {
            const bool goes_on =
                signal.read(d_raw, std::min(signal.known_until() + window, samples.end), out);
            d_done = signal.known_until();
            if (!goes_on) {
                trace(d_done, "the %s signal has ended", signal.clock().waveform.c_str());
                return scan_from(d_done);
            }
        }
        return std::nullopt;
    }

    transition advance(scanning& now, horizon samples)
    {
        while (has_window(now.windows, samples)) {
            if (auto supplied = ask_waveforms(now.windows))
                return supplied;
            if (const auto found = scan(now.windows, samples)) {
                if (found->sps() != 1)
                    return acquiring{ *found };
                out.announce(restart);
                pass(now.windows.until());
                return passing{ std::move(now.windows) };
            }
        }
        return std::nullopt;
    }

    transition advance(passing& now, horizon samples)
    {
        while (has_window(now.windows, samples)) {
            if (auto supplied = ask_waveforms(now.windows))
                return supplied;
            const auto found = scan(now.windows, samples);
            if (!found)
                return scanning{ std::move(now.windows) };
            if (found->sps() != 1)
                return acquiring{ *found };
            pass(now.windows.until());
        }
        return std::nullopt;
    }

    transition advance(const acquiring& now, horizon samples)
    {
        const stretch part = now.found.to_measure();
        if (!d_acquisition.is_known(now.found) &&
            !samples.covers(part.end + signal_meter::overhang(now.found.sps())))
            return std::nullopt;
        if (auto supplied = ask_waveforms(part.within({ part.end - window, part.end }), part.begin))
            return supplied;
        auto decided = d_acquisition.decide(now.found, d_done);
        if (auto* linear = std::get_if<acquisition::linear_signal>(&decided))
            return begin_tracking(std::move(linear->sampler), linear->start);
        if (auto* keyed = std::get_if<keying::sighting>(&decided))
            return begin_following(std::move(*keyed), d_done);
        if (const auto* named = std::get_if<acquisition::named_only>(&decided)) {
            name_until(named->until);
            return resume_from(named->until);
        }
        return acquiring{ std::get<acquisition::lead>(decided) };
    }

    following begin_following(keying::sighting seen, std::int64_t from)
    {
        trace(seen.extent.begin, "following %s at sps %.6g, carrier %.5f cycles a sample",
              seen.how.name(), seen.how.samples_per_symbol(), seen.how.carrier());
        d_last_resumed = std::max(d_last_resumed, seen.extent.end);
        out.announce(restart);
        return { keying::follower(std::move(seen), from) };
    }

    transition advance(following& now, horizon samples)
    {
        for (keying::follower& signal = now.keyed; samples.covers(signal.next_block().end);) {
            const bool goes_on = signal.step(samples.end, d_acquisition.keyed.transforms(), out);
            d_done = signal.done();
            if (!goes_on) {
                trace(d_done, "the %s signal has ended", signal.how().name());
                d_acquisition.keyed.remember(signal.how());
                return resume_from(std::min(d_done, samples.end));
            }
        }
        return std::nullopt;
    }

    scanning resume_from(std::int64_t sample)
    {
        return scan_from(d_last_resumed = std::max(sample, d_last_resumed + least_progress));
    }

    /// A linear signal may have been no more than a keyed one's preamble, or the hiss before it.
    transition challenge(signal_track& signal, stretch part)
    {
        auto seen = d_acquisition.challenge(signal.sampler(), part);
        if (!seen)
            return std::nullopt;
        withdraw(part.begin);
        const std::int64_t from = std::max(d_challenged.begin, part.begin - window);
        return begin_following(d_acquisition.keyed.earliest(std::move(*seen), from), from);
    }

    tracking begin_tracking(symbol_sampler sampler, std::int64_t start)
    {
        const signal_shape shape = sampler.shape();
        const stretch extent = sampler.extent();
        trace(start,
              "tracking sps %.6g, carrier %.5f cycles a sample, roll-off %.2f; its line was seen "
              "from sample %" PRId64 " to %" PRId64,
              shape.sps, shape.frequency, shape.rolloff, extent.begin, extent.end);
        if (const double hertz = out.sample_rate(); hertz > 0)
            trace(start, "that is %.1f Bd at %.1f Hz", hertz / shape.sps, hertz * shape.frequency);
        const int lead_in = start == d_store.held().begin ? 0 : pulse_tail;
        sampler.seek(static_cast<double>(start) - lead_in * shape.sps);
        out.announce(restart);
        if (d_acquisition.is_plain)
            d_acquisition.keyed.remember({});
        d_challenged = { start, extent.end + window };
        return { signal_track(std::move(sampler), d_done, std::max(extent.end, d_done + 1)) };
    }

    transition advance(tracking& now, horizon samples)
    {
        const auto& sampler = now.signal.sampler();
        while (!now.signal.seems_lost()) {
            if (samples.final && sampler.position() > static_cast<double>(samples.end) +
                                                          pulse_tail * sampler.shape().sps) {
                trace(samples.end, "the signal lasts to the last sample");
                now.signal.release(out);
                return scan_from(samples.end);
            }
            if (!samples.covers(sampler.needs()))
                return std::nullopt;
            now.signal.step(meter(), out);
            d_done = now.signal.done();
            if (is_in_doubt() && d_done >= d_challenged.end) {
                const stretch part{ d_done - 2 * window, d_done };
                d_challenged.end = d_done + d_challenged.size();
                if (auto other = d_acquisition.reconsider(sampler, part))
                    return begin_tracking(std::move(*other),
                                          std::max(d_challenged.begin, d_store.held().begin));
                if (auto keyed =
                        d_acquisition.is_plain ? std::nullopt : challenge(now.signal, part))
                    return keyed;
            }
        }
        return checking{ std::move(now.signal) };
    }

    transition advance(checking& now, horizon samples)
    {
        const int overhang = signal_meter::overhang(now.signal.sampler().shape().sps);
        if (!samples.covers(now.signal.suspect_part().end + overhang))
            return std::nullopt;
        const stretch part = now.signal.suspect_part();
        const auto verdict = now.signal.second_look(meter(), d_sps, out);
        if (auto keyed = verdict == signal_track::verdict::has_power ? challenge(now.signal, part)
                                                                     : std::nullopt)
            return keyed;
        if (verdict != signal_track::verdict::ended)
            return tracking{ std::move(now.signal) };
        withdraw(d_done);
        return resume_from(std::max(d_done, now.signal.known_until() - overhang));
    }

    double d_sps; ///< the hint, or 0
    std::vector<waveform::sptr> d_waveforms;
    sample_store d_store{ 1 };
    sample_store d_raw{ 1 }; ///< as they came, since a signal's own tones might be cancelled
    conditioner d_conditioner;
    acquisition d_acquisition;
    std::int64_t d_done = 0; ///< the samples before it are dealt with
    std::int64_t d_last_resumed = 0;
    stretch d_challenged; ///< from where a tracked signal began to where it is next challenged
    front_end_state d_state;
};

front_end::front_end(const signal_hints& hints) : d_engine(std::make_unique<engine>(hints))
{
    if (!(hints.sample_rate >= 0 && std::isfinite(hints.sample_rate)))
        throw std::invalid_argument(
            "sample_rate must be a positive number of hertz, or 0 if not known");
    if (!(hints.sps == 0 || hints.sps == 1 ||
          (hints.sps >= signal_finder::least_sps && hints.sps <= most_sps)))
        throw std::invalid_argument("sps must be 1, or from 1.15 to 2000, or 0 if not known");
    for (const auto& one : hints.waveforms)
        if (!one || one->name.empty() || !one->acquire)
            throw std::invalid_argument("a waveform needs a name, and a function that acquires it");
    if (!hints.waveforms.empty() && hints.sps == 1)
        throw std::invalid_argument("a waveform needs raw samples, so sps must not be 1");
    if (!(std::abs(hints.frequency.value_or(0)) <= nyquist))
        throw std::invalid_argument("the frequency offset counts from the capture's centre, and "
                                    "must be within half the sample rate");
}

front_end::~front_end() = default;

void front_end::join(array_scout& scout, int member) { d_engine->join(scout, member); }
void front_end::push(std::span<const cfloat> samples) { d_engine->push(samples); }
symbol_run front_end::take() { return d_engine->out.take(); }

void front_end::skip(std::int64_t count)
{
    if (count <= 0)
        return;
    d_engine->interrupt(gap, count);
    d_engine->trace(d_engine->end() - count, "gap: %" PRId64 " samples dropped to keep up", count);
}

void front_end::hurry(bool hurried)
{
    const auto effort = hurried ? scanner::effort::shedding : scanner::effort::usual;
    if (std::exchange(d_engine->effort, effort) != effort)
        d_engine->trace(d_engine->end(), "%s",
                        hurried ? "behind the source, so scanning less"
                                : "caught up with the source");
}

void front_end::flush()
{
    d_engine->interrupt(restart);
    d_engine->trace(d_engine->end(), "end of the samples");
}

void front_end::mark_gap()
{
    d_engine->interrupt(gap);
    d_engine->trace(d_engine->end(), "gap: the source has lost samples");
}

void front_end::set_time(timestamp time)
{
    const auto error = d_engine->out.time_error(d_engine->end(), time);
    if (error && std::abs(*error) < 1)
        return;
    if (error) {
        d_engine->interrupt(gap);
        d_engine->trace(d_engine->end(), "gap: the time is %.1f samples off (limit 1)", *error);
    }
    d_engine->out.set_time(d_engine->end(), time);
}

void front_end::set_sample_rate(double hertz)
{
    const double before = d_engine->out.sample_rate();
    if (!(hertz > 0 && std::isfinite(hertz)) || hertz == before)
        return;
    if (before > 0 && std::abs(hertz / before - 1) > same_rate && d_engine->end() > 0) {
        d_engine->interrupt(restart);
        d_engine->out.set_time(0, std::nullopt);
        d_engine->trace(d_engine->end(), "starting anew: the sample rate went from %.9g to %.9g Hz",
                        before, hertz);
    }
    d_engine->out.set_sample_rate(hertz);
}

void front_end::set_centre_frequency(double hertz)
{
    const double before = std::exchange(d_engine->centre_frequency, hertz).value_or(hertz);
    if (before == hertz)
        return;
    d_engine->interrupt(restart);
    d_engine->trace(d_engine->end(), "starting anew: retuned from %.12g to %.12g Hz", before,
                    hertz);
}

} // namespace gr::berd
