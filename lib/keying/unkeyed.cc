// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/unkeyed.h"

#include "keying/detectors.h"
#include "keying/occupancy.h"
#include "keying/symbol_timing.h"

#include <numeric>

namespace gr::berd::keying {
namespace {

/// Over the occupied band: room for the skirts.
constexpr double room = 1.2;

/// Of an envelope. OFDM's is that of noise. FM has the third above its threshold, and the fourth
/// where no filtered PSK can.
constexpr float least_gaussian = 1.7F, most_gaussian = 2.5F, steady = 1.3F, very_steady = 1.1F;

/// In nats over the highest of as many bins of noise.
constexpr float plain_line = 10;

/// The highest power among some bins, over their mean and less what chance gives the highest.
std::pair<int, float> highest_of(std::span<const cfloat> bins, range among)
{
    const series powers =
        tabulate(among.size(), [&](int i) { return power_of(bins[among.begin + i]); });
    const auto top = std::ranges::max_element(powers);
    return { among.begin + static_cast<int>(top - powers.begin()),
             *top / noise_level(powers) - std::log(static_cast<float>(powers.size())) };
}

/// Nats for a cyclic prefix (van de Beek and others): the samples resemble themselves one FFT's
/// length later, and do so once in each symbol, which is a little longer. An echo or a frame that
/// repeats has no such period.
float cyclic_prefix_evidence(const baseband& signal, fft_cache& transforms)
{
    // In samples at about the signal's own rate, and the symbols that must show.
    constexpr int shortest_lag = 24, least_symbols = 12;
    // The prefix, as shares of the FFT's length.
    constexpr double least_prefix = 1.0 / 40, most_prefix = 0.3;

    const int size = fast_size(signal.size()), longest_lag = signal.size() / least_symbols;
    if (longest_lag < 2 * shortest_lag)
        return 0;
    fft& work = transforms.get(size);
    const auto transform = [&](auto value_of) {
        work.clear();
        for (int i = 0; i < signal.size(); ++i)
            work[i] = value_of(i);
        work.run();
    };
    transform([&](int i) { return signal.values[i] / std::sqrt(static_cast<float>(size)); });
    for (cfloat& bin : work.values())
        bin = power_of(bin) / static_cast<float>(size);
    work.run();
    const auto [lag, likeness] = highest_of(work.values(), { shortest_lag, longest_lag });
    if (likeness < plain_line)
        return 0;

    transform([&, apart = lag](int i) {
        return i < apart ? 0 : signal.values[i] * std::conj(signal.values[i - apart]);
    });
    const auto bin_of = [&, apart = lag](double prefix) { return size / (apart * (1 + prefix)); };
    constexpr int margin = 32; // bins, for the level of the noise
    const int lowest = static_cast<int>(bin_of(most_prefix));
    const auto [bin, periodicity] =
        highest_of(work.values(), { std::max(lowest - margin, lowest / 2 + 1),
                                    static_cast<int>(bin_of(0)) + std::min(margin, lowest / 2) });
    return bin >= lowest && bin <= std::ceil(bin_of(least_prefix)) ? std::min(likeness, periodicity)
                                                                   : 0;
}

/// Whether a frequency wanders as speech or music makes it. Keying has a rate, and a tone or a slow
/// sweep has no band to speak of.
bool is_analogue(const channelizer& raw, band occupied)
{
    constexpr double least_cycles = 200;                          // of its width, in the samples
    constexpr double lowest_rate = 1.0 / 300, highest_rate = 1.5; // in widths
    constexpr float most_strength = 22;
    if (occupied.width * raw.duration() < least_cycles)
        return false;
    const channelizer frequency(soft_discriminator(raw, occupied), raw.transforms());
    const auto lines = rate_lines(
        frequency, std::max(lowest_rate * occupied.width, least_cycles / 2 / 2 / raw.duration()),
        highest_rate * occupied.width);
    return lines.empty() || lines[0].strength < most_strength;
}

} // namespace

std::optional<unkeyed_signal> name_unkeyed(const channelizer& raw)
{
    // A constellation fits Gaussian samples not at all, and a ring in part.
    constexpr float on_noise = 0.05F, on_ring = 1;
    // A line with so many times the power of all around it is a tone.
    constexpr float bare_carrier = 3;
    // Keying that is too slow or too faint for a line looks like FM, about once in so many times.
    constexpr double fm_confidence = 0.9;

    const occupancy spectrum(raw);
    const auto bands = spectrum.bands();
    if (bands.empty() || (raw.is_real() && !bands[0].is_on_carrier()))
        return std::nullopt;
    const band wide{ bands[0].centre, std::min(room * bands[0].width, raw.sample_rate()) };
    symbol_clock named;
    named.frequency = wide.centre;
    named.keying.snr_db = 10 * std::log10(spectrum.snr_in(bands[0]));

    const float kurtosis = kurtosis_in(raw, wide);
    if (kurtosis > least_gaussian && kurtosis < most_gaussian)
        if (const float evidence = cyclic_prefix_evidence(raw.select(wide, 0), raw.transforms());
            evidence > plain_line / 2) {
            named.waveform = "ofdm", named.keying.confidence = 1 / (1 + std::exp(-evidence));
            return unkeyed_signal{ named, on_noise };
        }
    if (kurtosis > steady || spectrum.carrier_of(bands[0], bare_carrier) || !is_analogue(raw, wide))
        return std::nullopt;
    named.waveform = "fm", named.keying.confidence = fm_confidence;
    return unkeyed_signal{ named, kurtosis < very_steady
                                      ? on_ring
                                      : -std::numeric_limits<float>::infinity() };
}

} // namespace gr::berd::keying
