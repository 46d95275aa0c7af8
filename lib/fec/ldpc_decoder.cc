// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/berd/ldpc_decoder.h>

#include "fec/layered.h"

#include <algorithm>
#include <cstring>
#include <stdexcept>

namespace gr::berd {
namespace {

void import(std::span<const llr> values, float* out)
{
    std::copy(values.begin(), values.end(), out);
}

void import(std::span<const llr> values, std::int8_t* out)
{
    layered::quantize(values.data(), static_cast<int>(values.size()), out);
}

llr in_nats(float belief) { return belief; }
llr in_nats(std::int8_t belief) { return static_cast<llr>(belief) / layered::steps_per_nat; }

float saturated(float sum) { return sum; }
std::int8_t saturated(int sum) { return static_cast<std::int8_t>(std::clamp(sum, -127, 127)); }

/// Lines of memory as one array.
template <typename Lines>
auto* flat(Lines& lines)
{
    using value = std::remove_reference_t<decltype(lines[0].values[0])>;
    return reinterpret_cast<value*>(lines.data());
}

/// Copies whole vectors, and so may run on past the end.
template <typename Message>
void copy_vectors(const Message* from, int count, Message* to)
{
    for (int i = 0; i < count; i += layered::lanes<Message>)
        std::memcpy(to + i, from + i, layered::lanes<Message> * sizeof(Message));
}

void require_length(const ldpc_code* code, std::size_t length)
{
    if (code == nullptr || length != static_cast<std::size_t>(code->n()))
        throw std::invalid_argument("the decoder needs a code, and one value for each of its bits");
}

} // namespace

/// Lays values that are in the codeword's order out as beliefs.
template <typename Message>
void ldpc_decoder<Message>::spread(const Message* in_order)
{
    const auto& form = d_code->circulants();
    const int size = form.size, runs = form.consecutive_blocks, others = form.blocks - runs;
    for (int block = 0; block < runs + others; ++block) {
        Message* values = flat(d_beliefs) + layered::block_start<Message>(form, block);
        if (block < runs) {
            copy_vectors(in_order + block * size, size, values);
            copy_vectors(in_order + block * size, 1, values + size);
            continue;
        }
        const Message* first = in_order + runs * size + (block - runs);
        for (int i = 0; i < size; ++i)
            values[i] = first[i * others];
        std::memmove(values + size, values, sizeof(line));
    }
}

/// The reverse.
template <typename Message>
const Message* ldpc_decoder<Message>::collect() const
{
    const auto& form = d_code->circulants();
    const int size = form.size, runs = form.consecutive_blocks, others = form.blocks - runs;
    Message* const in_order = flat(d_in_order);
    for (int block = 0; block < runs + others; ++block) {
        const Message* values = flat(d_beliefs) + layered::block_start<Message>(form, block);
        if (block < runs) {
            copy_vectors(values, size, in_order + block * size);
            continue;
        }
        Message* first = in_order + runs * size + (block - runs);
        for (int i = 0; i < size; ++i)
            first[i * others] = values[i];
    }
    return in_order;
}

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
        messages += (band.rows + lanes - 1) / lanes * band.degree;
    d_messages.resize(messages);
    std::memset(d_messages.data(), 0, messages * sizeof(line));
    d_scratch.resize(2 * form.widest);
    d_beliefs.resize(layered::block_start<Message>(form, form.blocks) / lanes);
    d_channel.resize(code.n() / lanes + 2);
    d_in_order.resize(d_channel.size());

    import(channel, flat(d_channel));
    spread(flat(d_channel));
}

template <typename Message>
void ldpc_decoder<Message>::update(std::span<const llr> channel)
{
    require_length(d_code, channel.size());
    collect();
    Message *const beliefs = flat(d_in_order), *const values = flat(d_channel);
    for (std::size_t i = 0; i < channel.size(); ++i)
        beliefs[i] = saturated(beliefs[i] - values[i]);
    import(channel, values);
    for (std::size_t i = 0; i < channel.size(); ++i)
        beliefs[i] = saturated(beliefs[i] + values[i]);
    spread(beliefs);
}

template <typename Message>
bool ldpc_decoder<Message>::iterate(int rounds)
{
    if (d_code == nullptr)
        throw std::logic_error("the decoder has not been started");
    const auto& form = d_code->circulants();
    for (; !layered::satisfied(form, flat(d_beliefs)); ++d_rounds) {
        if (rounds-- <= 0)
            return false;
        layered::pass(form, flat(d_beliefs), flat(d_messages), flat(d_scratch));
    }
    return true;
}

template <typename Message>
void ldpc_decoder<Message>::posterior(std::span<llr> out) const
{
    require_length(d_code, out.size());
    const Message* beliefs = collect();
    std::transform(beliefs, beliefs + out.size(), out.begin(),
                   [](Message b) { return in_nats(b); });
}

template <typename Message>
void ldpc_decoder<Message>::decisions(std::span<bit> out) const
{
    require_length(d_code, out.size());
    const Message* beliefs = collect();
    std::transform(beliefs, beliefs + out.size(), out.begin(), [](Message b) { return b < 0; });
}

template class ldpc_decoder<std::int8_t>;
template class ldpc_decoder<float>;

} // namespace gr::berd
