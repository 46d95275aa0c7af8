// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/berd/ldpc_code.h>

namespace gr::berd {

/// Layered belief propagation, vectorised along the code's circulants: one word at a time.
///
/// With std::int8_t messages it is offset min-sum, and fast. With float it is the exact sum-product
/// rule, about 0.2 dB better. One decoder serves any code in turn, and reuses its memory.
template <typename Message>
class BERD_API ldpc_decoder
{
public:
    /// Begins a word from n channel values. `code` must outlive the word.
    void start(const ldpc_code& code, std::span<const llr> channel);

    /// Replaces the channel values and keeps what the checks have learnt, as in a turbo loop.
    void update(std::span<const llr> channel);

    /// Runs at most `rounds` passes over the checks. True once all hold and no bit is undecided.
    bool iterate(int rounds);

    /// The passes made since start().
    int rounds() const { return d_rounds; }

    void posterior(std::span<llr> out) const;
    void decisions(std::span<bit> out) const;

private:
    /// Memory in whole, aligned vectors.
    struct alignas(32) line {
        Message values[32 / sizeof(Message)];
    };

    void spread(const Message* in_order);
    const Message* collect() const;

    const ldpc_code* d_code = nullptr;
    int d_rounds = 0;
    std::vector<line> d_channel, d_beliefs, d_messages, d_scratch;
    mutable std::vector<line> d_in_order;
};

using min_sum_decoder = ldpc_decoder<std::int8_t>;
using sum_product_decoder = ldpc_decoder<float>;

} // namespace gr::berd
