// SPDX-License-Identifier: GPL-3.0-or-later
#include "front/demodulation.h"

#include "modem/kernels.h"
#include "sync/power_spectrum.h"

#include <stdexcept>

namespace gr::berd {
namespace {

/// Two windows whose rates differ by less than this share hold the same signal.
constexpr double same_rate = 0.02;

/// Samples a symbol.
constexpr double most_sps = 1e6;

/// Fewer samples, as are left at the end, are not shown to a waveform.
constexpr int least_shown = 1024;

std::vector<cfloat> samples_of(const sample_store& store, stretch part)
{
    part = part.within(store.held());
    std::vector<cfloat> values(std::max(part.size(), 0));
    if (!values.empty())
        kernel::interleave(store.at(0, part.begin), 1, values);
    return values;
}

} // namespace

demodulation::demodulation(waveform::sptr kind, waveform::signal found, std::int64_t from,
                           std::int64_t known_until)
    : d_kind(std::move(kind)), d_symbols(std::move(found.symbols)), d_read(from),
      d_known_until(known_until)
{
    const auto require = [this](bool holds, const std::string& otherwise) {
        if (!holds)
            throw std::invalid_argument("the waveform " + d_kind->name + " gives " + otherwise);
    };
    require(d_symbols != nullptr, "no demodulator");
    require(found.samples_per_symbol >= 1 && found.samples_per_symbol < most_sps,
            std::to_string(found.samples_per_symbol) + " samples a symbol, not 1 to a million");
    require(std::abs(found.frequency) <= nyquist, "a frequency of " +
                                                      std::to_string(found.frequency) +
                                                      ", not -0.5 to 0.5 cycles a sample");
    d_clock.sample = static_cast<double>(from) + found.samples_per_symbol / 2;
    d_clock.samples_per_symbol = found.samples_per_symbol;
    d_clock.frequency = found.frequency;
    d_clock.waveform = d_kind->name;
}

std::optional<demodulation> demodulation::acquire(std::span<const waveform::sptr> waveforms,
                                                  const sample_store& store, stretch samples,
                                                  std::int64_t from)
{
    if (samples.size() < least_shown)
        return std::nullopt;
    for (const auto& kind : waveforms)
        if (auto found = kind->acquire(samples_of(store, samples)))
            return demodulation(kind, std::move(*found), from, samples.end);
    return std::nullopt;
}

bool demodulation::read(const sample_store& store, std::int64_t until, symbol_writer& out)
{
    std::optional<waveform::signal> next;
    if (until >= d_known_until + least_shown)
        next = d_kind->acquire(samples_of(store, { d_known_until, until }));
    const bool goes_on =
        next && std::abs(next->samples_per_symbol / d_clock.samples_per_symbol - 1) < same_rate;

    const auto symbols = d_symbols->push(samples_of(store, { d_read, until }), !goes_on);
    if (!symbols.empty())
        out.write(d_clock, symbols);
    d_clock.sample = static_cast<double>(until);
    d_read = until;
    d_known_until = goes_on ? until : d_known_until;
    return goes_on;
}

} // namespace gr::berd
