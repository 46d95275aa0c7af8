// SPDX-License-Identifier: GPL-3.0-or-later
#include "keying/scheme.h"

#include <string_view>

namespace gr::berd::keying {

using enum detector::kind;

const char* scheme::name() const
{
    if (tones)
        return "fsk";
    if (levels > 2)
        return "4fsk";
    return has(residual_carrier)     ? "pm"
           : has(suppressed_carrier) ? "bpsk"
           : has(envelope)           ? "ook"
                                     : "nrz";
}

double scheme::carrier() const
{
    return !detectors.empty() ? detectors[0].around.centre : tones ? tones->centre : 0;
}

double scheme::subcarrier() const
{
    return detectors.size() > 1          ? detectors[1].around.centre
           : tones && !detectors.empty() ? tones->centre
                                         : 0;
}

bool scheme::resembles(const scheme& other) const
{
    constexpr double same_rate = 0.02;
    return std::string_view(name()) == other.name() && detectors.size() == other.detectors.size() &&
           std::abs(samples_per_symbol() / other.samples_per_symbol() - 1) < same_rate;
}

series reception::presence() const
{
    series out(symbols.size());
    for (const range run : present)
        std::fill(out.begin() + run.begin, out.begin() + run.end, 1);
    return out;
}

} // namespace gr::berd::keying
