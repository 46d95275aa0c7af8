// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/berd/ldpc_decoder.h>

#include "fec/layered.h"

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace gr::berd {
namespace {

void import(std::span<const llr> values, std::vector<float>& out)
{
    out.assign(values.begin(), values.end());
}

void import(std::span<const llr> values, std::vector<std::int8_t>& out)
{
    out.resize(values.size());
    layered::quantize(values.data(), static_cast<int>(values.size()), out.data());
}

llr in_nats(float belief) { return belief; }
llr in_nats(std::int8_t belief) { return static_cast<llr>(belief) / layered::steps_per_nat; }

float moved(float belief, float from, float to) { return belief - from + to; }
std::int8_t moved(std::int8_t belief, std::int8_t from, std::int8_t to)
{
    return static_cast<std::int8_t>(std::clamp(belief - from + to, -127, 127));
}

/// Calls `visit(belief, position)` for every position of the codeword.
template <typename Message, typename Visit>
void for_each_position(const circulant_form& form, Message* beliefs, Visit visit)
{
    const int size = form.size, consecutive = form.consecutive_blocks;
    const int others = form.blocks - consecutive;
    for (int block = 0; block < form.blocks; ++block) {
        Message* __restrict values = beliefs + layered::block_start<Message>(form, block);
        if (block < consecutive)
            for (int i = 0; i < size; ++i)
                visit(values[i], block * size + i);
        else
            for (int i = 0; i < size; ++i)
                visit(values[i], consecutive * size + (block - consecutive) + i * others);
    }
}

template <typename Message>
void copy_block_starts(const circulant_form& form, Message* beliefs)
{
    for (int block = 0; block < form.blocks; ++block) {
        Message* values = beliefs + layered::block_start<Message>(form, block);
        std::memmove(values + form.size, values, layered::lanes<Message> * sizeof(Message));
    }
}

void require_length(const ldpc_code* code, std::size_t length)
{
    if (code == nullptr || length != static_cast<std::size_t>(code->n()))
        throw std::invalid_argument("the decoder needs a code, and one value for each of its bits");
}

} // namespace

template <typename Message>
void ldpc_decoder<Message>::start(const ldpc_code& code, std::span<const llr> channel)
{
    require_length(&code, channel.size());
    constexpr int lanes = layered::lanes<Message>;
    const auto& form = code.circulants();
    d_code = &code;
    d_rounds = 0;

    std::size_t messages = 0;
    for (const auto& band : form.bands)
        messages += (band.rows + lanes - 1) / lanes * lanes * band.degree;
    d_messages.resize(messages);
    std::memset(d_messages.data(), 0, messages * sizeof(Message));
    d_scratch.resize(2 * lanes * form.widest);
    d_beliefs.resize(layered::block_start<Message>(form, form.blocks));

    import(channel, d_channel);
    for_each_position(form, d_beliefs.data(),
                      [in = d_channel.data()](Message& belief, int i) { belief = in[i]; });
    copy_block_starts(form, d_beliefs.data());
}

template <typename Message>
void ldpc_decoder<Message>::update(std::span<const llr> channel)
{
    require_length(d_code, channel.size());
    import(channel, d_incoming);
    const Message *from = d_channel.data(), *to = d_incoming.data();
    for_each_position(d_code->circulants(), d_beliefs.data(),
                      [=](Message& belief, int i) { belief = moved(belief, from[i], to[i]); });
    copy_block_starts(d_code->circulants(), d_beliefs.data());
    std::swap(d_channel, d_incoming);
}

template <typename Message>
bool ldpc_decoder<Message>::iterate(int rounds)
{
    require_length(d_code, d_channel.size());
    const auto& form = d_code->circulants();
    for (; !layered::satisfied(form, d_beliefs.data()); ++d_rounds) {
        if (rounds-- <= 0)
            return false;
        layered::pass(form, d_beliefs.data(), d_messages.data(), d_scratch.data());
    }
    return true;
}

template <typename Message>
void ldpc_decoder<Message>::posterior(std::span<llr> out) const
{
    require_length(d_code, out.size());
    for_each_position(d_code->circulants(), d_beliefs.data(),
                      [to = out.data()](Message belief, int i) { to[i] = in_nats(belief); });
}

template <typename Message>
void ldpc_decoder<Message>::decisions(std::span<bit> out) const
{
    require_length(d_code, out.size());
    for_each_position(d_code->circulants(), d_beliefs.data(),
                      [to = out.data()](Message belief, int i) { to[i] = belief < 0; });
}

template class ldpc_decoder<std::int8_t>;
template class ldpc_decoder<float>;

} // namespace gr::berd
