// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <algorithm>

namespace gr::berd {

/// In bins from the middle one of three heights: the top of the parabola through them.
inline double offset_of_peak(float below, float middle, float above)
{
    const float bend = 2 * middle - below - above;
    return bend > 0 ? std::clamp((above - below) / bend / 2, -1.F, 1.F) : 0;
}

} // namespace gr::berd
