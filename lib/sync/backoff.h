// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <bit>

namespace gr::berd {

/// Whether a costly search is due after so many chances that came to nothing: after 0, 1, 2, 4, 8
/// and so on, but at least once in `longest`.
inline bool is_due(unsigned failures, unsigned longest)
{
    return std::has_single_bit(failures) || failures % longest == 0;
}

} // namespace gr::berd
