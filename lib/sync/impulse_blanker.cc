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
                for (cfloat& value : piece(0))
                    if (std::norm(value) > blanked * d_power) {
                        value = 0;
                        d_blanked.push_back(static_cast<int>(&value - out.data()));
                    }
            energy = kernel::measure(piece(0)).squares;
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
