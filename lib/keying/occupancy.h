// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "keying/baseband.h"

#include <optional>

namespace gr::berd::keying {

/// Where a signal's power lies, from the FFT that a channelizer holds.
class occupancy
{
public:
    explicit occupancy(const channelizer& signal);

    /// The band that stands out most, with its skirts; and then its core, if that is much narrower,
    /// as where the noise itself has been filtered. Lines do not count.
    std::vector<band> bands() const;

    /// The mean level in a band, without its lines.
    float level(band part) const;

    /// Its rise over the floor, as a multiple of that.
    float snr_in(band part) const;

    /// The frequency of the strongest line, if a band may be its sideband: the line has that share
    /// of the band's power, and the band's mirror image about it is alike.
    std::optional<double> carrier_of(band side, float least_share) const;

private:
    std::optional<band> band_above(float floor, float share) const;
    float floor_in(band part, double share) const;

    const channelizer& d_signal;
    std::vector<float> d_cells; ///< from the lowest frequency up
    double d_lowest, d_cell_width;
    float d_floor = 0;
};

/// The mean fourth power of a band's envelope over its squared mean square: 1 where it is steady,
/// and 2 for noise.
float kurtosis_in(const channelizer& signal, band part,
                  stretch when = { 0, std::numeric_limits<std::int64_t>::max() });

} // namespace gr::berd::keying
