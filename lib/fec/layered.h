// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "fec/circulant_form.h"

/// The vector kernels of ldpc_decoder.
///
/// Beliefs are stored block by block. Each block is followed by a copy of its own start, so that
/// any cyclic shift of it is one unaligned load.
namespace gr::berd::layered {

/// The most lanes that a vector of messages has.
template <typename Message>
constexpr int lanes = 32 / sizeof(Message);

/// Where a block begins among the beliefs: on a whole vector, with one of room before and two
/// after.
template <typename Message>
int block_start(const circulant_form& form, int block)
{
    return (block * ((form.size - 1) / lanes<Message> + 4) + 1) * lanes<Message>;
}

/// Steps of a quantised value to a nat.
constexpr float steps_per_nat = 3.5F;

void quantize(const llr* values, int count, std::int8_t* out);

/// One pass over all checks. `scratch` holds two vectors for each edge of the widest band.
void pass(const circulant_form&, std::int8_t* beliefs, std::int8_t* messages, std::int8_t* scratch);
void pass(const circulant_form&, float* beliefs, float* messages, float* scratch);

/// Whether every check holds, on beliefs none of which is zero.
bool satisfied(const circulant_form&, const std::int8_t* beliefs);
bool satisfied(const circulant_form&, const float* beliefs);

} // namespace gr::berd::layered
