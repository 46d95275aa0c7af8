// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/detectors.h"

#include "sync/envelope_lines.h"

#include <numeric>

namespace gr::berd::keying {
namespace {

using enum detector::kind;

/// Each sample times the conjugate of the one before, without the mean turn between them, which is
/// given in cycles a raw sample.
std::pair<std::vector<cfloat>, double> turns_of(const baseband& signal)
{
    auto turns = tabulate(signal.size(), [&](int i) {
        return i > 0 ? signal.values[i] * std::conj(signal.values[i - 1]) : 0;
    });
    const cfloat mean = unit(std::reduce(turns.begin(), turns.end()));
    for (cfloat& turn : turns)
        turn *= std::conj(mean);
    return { std::move(turns), std::arg(mean) / full_turn / signal.step };
}

baseband discriminate(const channelizer& signal, band& around)
{
    constexpr double oversampling = 1.5;
    const baseband in = signal.select(around, oversampling * around.width);
    const auto [turns, offset] = turns_of(in);
    around.centre = in.frequency + offset;
    baseband out = in.like_real();
    std::ranges::transform(turns, out.values.begin(), [](cfloat turn) { return std::arg(turn); });
    return out;
}

baseband envelope_of(const channelizer& signal, band& around)
{
    const baseband in = signal.select(around, 2 * around.width);
    around.centre = in.frequency + turns_of(in).second;
    baseband out = in.like_real();
    std::ranges::transform(in.values, out.values.begin(), size_of);
    const cfloat mean = std::reduce(out.values.begin(), out.values.end()) /
                        static_cast<float>(std::max(out.size(), 1));
    for (cfloat& value : out.values)
        value -= mean;
    return out;
}

/// The sums of the samples' first or second power, so many at a time. A carrier is a line in them.
std::vector<cfloat> cells_of(const baseband& signal, int power, int length)
{
    std::vector<cfloat> cells((signal.size() + length - 1) / length);
    for (int i = 0; i < signal.size(); ++i)
        cells[i / length] += power == 1 ? signal.values[i] : signal.values[i] * signal.values[i];
    return cells;
}

struct cell_line {
    double slope; ///< in cycles a cell
    float power;
};

cell_line strongest_line(const std::vector<cfloat>& cells, fft_cache& transforms)
{
    constexpr int padding = 3;
    fft& spectrum = transforms.get(fast_size(padding * static_cast<int>(cells.size() + 1)));
    spectrum.clear();
    std::ranges::copy(cells, spectrum.values().begin());
    spectrum.run();
    const auto top =
        std::ranges::max_element(spectrum.values(), {}, [](cfloat bin) { return power_of(bin); });
    const auto bin = static_cast<double>(top - spectrum.values().begin());
    return { std::remainder(bin / spectrum.size(), 1), power_of(*top) };
}

/// Brings the carrier's line near 0 Hz. A Doppler sweep is a line in the product of each cell with
/// an earlier one, and is taken out too if the carrier is plainly stronger for it.
void centre_on_carrier(baseband& signal, int power, fft_cache& transforms)
{
    constexpr int length = 3; // samples: the line may be a sixth of the band from its centre
    constexpr int lags_in_all = 8;
    constexpr float least_gain = 1.5F;

    const auto cells = cells_of(signal, power, length);
    const int count = static_cast<int>(cells.size()),
              lag = std::min(count / lags_in_all + 1, count);
    const double middle = (count - 1) / 2.0;
    const auto products =
        tabulate(count - lag, [&](int k) { return cells[k + lag] * std::conj(cells[k]); });
    double bend = strongest_line(products, transforms).slope / lag / 2;
    cell_line line = strongest_line(cells, transforms);
    const auto unswept = tabulate(
        count, [&](int k) { return cells[k] * turned(-bend * (k - middle) * (k - middle)); });
    if (const cell_line sharper = strongest_line(unswept, transforms);
        sharper.power > least_gain * line.power)
        line = sharper;
    else
        bend = 0;
    for (int i = 0; i < signal.size(); ++i) {
        const double place = (i + 0.5) / length - 0.5 - middle;
        signal.values[i] *= turned(-(line.slope + bend * place) * place / power);
    }
    signal.frequency += line.slope / length / signal.step / power;
}

/// Turns samples back by what is left of the carrier's phase, smoothed from cell to cell.
void follow_carrier(baseband& signal, int power)
{
    constexpr int most_cells = 256;
    constexpr std::array memories{ 1.F, 3.F, 10.F, 30.F }; // in cells

    const int length = signal.size() / most_cells + 1;
    const auto cells = cells_of(signal, power, length);
    const int count = static_cast<int>(cells.size());
    const series equal(count, 1);
    const auto line = smoothed(cells, equal, best_memory(cells, equal, memories));
    std::vector<double> cycles(count);
    for (int k = 0; k < count; ++k)
        cycles[k] = k == 0 ? std::arg(line[0]) / full_turn
                           : cycles[k - 1] + std::arg(line[k] * std::conj(line[k - 1])) / full_turn;
    for (int i = 0; i < signal.size() && count > 1; ++i) {
        const double place = (i + 0.5) / length - 0.5;
        const int k = std::clamp(static_cast<int>(place), 0, count - 2);
        signal.values[i] *= turned(-std::lerp(cycles[k], cycles[k + 1], place - k) / power);
    }
}

baseband coherent_arm(const channelizer& signal, band& around, bool is_residual)
{
    constexpr double oversampling = 1.25;
    baseband in = signal.select(around, oversampling * around.width);
    const int power = is_residual ? 1 : 2;
    centre_on_carrier(in, power, signal.transforms());
    follow_carrier(in, power);
    around.centre = in.frequency;
    baseband out = in.like_real();
    std::ranges::transform(in.values, out.values.begin(),
                           [=](cfloat value) { return is_residual ? value.imag() : value.real(); });
    return out;
}

} // namespace

baseband detect(const channelizer& signal, detector& with)
{
    return with.of == frequency  ? discriminate(signal, with.around)
           : with.of == envelope ? envelope_of(signal, with.around)
                                 : coherent_arm(signal, with.around, with.of == residual_carrier);
}

baseband soft_discriminator(const channelizer& signal, band occupied)
{
    constexpr double oversampling = 2.5;
    const baseband in = signal.select(occupied, oversampling * occupied.width);
    const auto turns = turns_of(in).first;
    const series sizes = tabulate(turns.size(), [&](int i) { return size_of(turns[i]); });
    const float mean =
        std::reduce(sizes.begin(), sizes.end()) / static_cast<float>(sizes.size() + 1);
    baseband out = in.like_real();
    out.origin -= out.step / 2;
    for (int i = 0; i < out.size(); ++i)
        out.values[i] = turns[i].imag() / (sizes[i] + mean + tiny::level);
    return out;
}

} // namespace gr::berd::keying
