// SPDX-License-Identifier: GPL-3.0-or-later
#include "sync/impulse_blanker.h"

#include "modem/kernels.h"

#include <cmath>

namespace gr::berd {
namespace {

/// Samples that are judged together, and the pieces that the level remembers.
constexpr std::size_t piece_length = 64;
constexpr float memory = 8;

/// If so many pieces in a row are loud, or have so many times the mean power, the level has risen.
/// The shortest word is longer.
constexpr std::size_t pieces_of_a_burst = 4;
constexpr float risen = 3;

/// Over the mean power. Gaussian noise passes the first once in e^20 samples, and a signal less
/// often. In a piece that has, the second finds the rest of the impulse, and costs e^-6 of the
/// others.
constexpr float loud = 20, blanked = 6;

/// For so many pieces after an impulse, a lone sample over the second is taken for a weaker one.
constexpr int wary_pieces = 32;

} // namespace

float mean_power(std::span<const cfloat> piece)
{
    return kernel::measure(piece).squares / static_cast<float>(piece.size());
}

bool impulse_blanker::is_loud(std::span<const cfloat> piece) const
{
    const float limit = loud * d_power;
    int count = 0;
    for (const cfloat value : piece)
        count += value.real() * value.real() + value.imag() * value.imag() > limit;
    return count > 0;
}

void impulse_blanker::push(std::span<const cfloat> samples, std::vector<cfloat>& out)
{
    const auto is_high = [this](cfloat value) { return std::norm(value) > blanked * d_power; };
    const auto blank = [&](std::span<cfloat> piece) {
        for (cfloat& value : piece)
            if (is_high(value)) {
                value = 0;
                d_blanked.push_back(static_cast<int>(&value - out.data()));
            }
    };
    std::size_t done = out.size();
    append(out, d_held);
    append(out, samples);
    for (; done + piece_length <= out.size(); done += piece_length) {
        const auto piece = [&](std::size_t index) {
            return std::span(out).subspan(done + index * piece_length, piece_length);
        };
        auto [energy, largest_part] = kernel::measure(piece(0));
        if (2 * largest_part * largest_part > loud * d_power && is_loud(piece(0))) {
            if (done + pieces_of_a_burst * piece_length > out.size())
                break;
            std::size_t run = 1;
            while (run < pieces_of_a_burst &&
                   (is_loud(piece(run)) || mean_power(piece(run)) > risen * d_power))
                ++run;
            if (run == pieces_of_a_burst)
                d_power = mean_power(piece(1));
            else
                blank(piece(0));
            d_wary_pieces = run == pieces_of_a_burst ? 0 : wary_pieces;
            energy = kernel::measure(piece(0)).squares;
        } else if (d_wary_pieces > 0 && --d_wary_pieces > 0 &&
                   energy < risen * d_power * piece_length &&
                   std::ranges::count_if(piece(0), is_high) == 1) {
            blank(piece(0));
        }
        d_power += (energy / piece_length - d_power) / memory;
        d_power = std::isfinite(d_power) ? d_power : 0;
    }
    d_held.assign(out.begin() + static_cast<std::ptrdiff_t>(done), out.end());
    out.resize(done);
}

void impulse_blanker::flush(std::vector<cfloat>& out)
{
    out.insert(out.end(), d_held.begin(), d_held.end());
    d_held.clear();
}

} // namespace gr::berd
