// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/mcs.h>

#include <optional>

namespace gr::berd {

/// The points that an MCS's data symbols fall on once its link has rotated them, and what leaves
/// that set unchanged. It is all that a receiver can see before it knows the framing.
struct symbol_alphabet {
    explicit symbol_alphabet(const mcs& scheme);

    /// For a fit alone, which never mirrors.
    symbol_alphabet(std::vector<cfloat> all, int turns) : points(std::move(all)), rotations(turns)
    {
    }

    std::vector<cfloat> points;

    /// The set is the same after a turn of 1 / rotations.
    int rotations = 1;

    /// The set is the same after conjugation and a turn by this factor. There is none where
    /// mirroring changes no symbol, as for BPSK, or makes another set.
    std::optional<cfloat> mirror;
};

/// Each symbol s is taken for factor * s, or factor * conj(s).
struct symbol_view {
    cfloat factor;
    bool mirror;
    std::vector<int> labels; ///< that each label becomes
};

/// The factor for `step` steps of 1 / `steps` turns.
cfloat root_of_unity(int step, int steps);

/// The index of the point nearest to `value`.
int nearest_label(std::span<const cfloat> points, cfloat value);

} // namespace gr::berd
