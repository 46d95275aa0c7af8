// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/api.h>

#include <span>
#include <vector>

namespace gr::berd {

/// A convolutional encoder as a table, and its decoder.
///
/// A register holds the newest input above `memory` older ones. Its low bits are the state that it
/// leaves, and its high bits the state that it enters.
struct trellis {
    static constexpr int most_memory = 8, most_outputs = 6;

    std::vector<int> polynomials;
    int memory = 0;
    std::vector<std::uint8_t> labels; ///< for each register, its outputs; output j is bit j
    int steps = 1;                    ///< inputs in a period of the puncturing
    std::vector<int> sent;            ///< step * outputs + output, for each bit of a period

    int outputs() const { return static_cast<int>(polynomials.size()); }
    int states() const { return 1 << memory; }

    /// Steps after which a decoder has forgotten where it began: four times the memory over the
    /// redundancy, where the usual rule for a traceback has two or three.
    int settling() const
    {
        const int bits = static_cast<int>(sent.size());
        return memory == 0 ? 0 : 4 * memory * bits / (bits - steps);
    }
};

/// The forward-backward algorithm of Bahl, Cocke, Jelinek and Raviv, on probabilities.
///
/// The recursions are serial, so the vector lanes each take one of several overlapping pieces.
/// Nothing is assumed of the first and last states.
struct bcjr_task {
    const trellis& code;
    std::span<const llr> llrs; ///< `outputs` for each step, 0 where punctured

    std::span<llr> information; ///< for each step, the posterior of its input

    // These may be empty.
    std::span<float> evidence; ///< nats for "this code" against "random bits", shared by two steps
    std::span<llr> extrinsic;  ///< as `llrs`: what all the others say of each.
};

void bcjr(const bcjr_task& task, std::vector<float>& scratch);

} // namespace gr::berd
