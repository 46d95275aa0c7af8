// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/berd/outer_codes.h>

extern "C" {
#include <gnuradio/fec/rs.h>
}

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace gr::berd {
namespace {

constexpr int symbol_bits = 8;

using full_word = std::array<std::uint8_t, reed_solomon::full_length>;

/// A shortened word is a full one whose first bytes are zero.
full_word padded(std::span<const std::uint8_t> word, int parity)
{
    full_word full{};
    if (std::ssize(word) <= parity || word.size() > full.size())
        throw std::invalid_argument("a Reed-Solomon word has more bytes than its parity, and 255 "
                                    "at most");
    std::copy_backward(word.begin(), word.end(), full.end());
    return full;
}

bool is_primitive(int polynomial)
{
    int order = 0;
    for (int power = 1; order == 0 || (power != 1 && order <= reed_solomon::full_length); ++order)
        power = power << 1 ^ (power >> (symbol_bits - 1) != 0 ? polynomial : 0);
    return order == reed_solomon::full_length;
}

} // namespace

reed_solomon::reed_solomon(int field_polynomial, int first_root, int root_step, int parity)
    : d_parity(parity)
{
    if (field_polynomial >> symbol_bits != 1 || !is_primitive(field_polynomial))
        throw std::invalid_argument("the field needs a primitive polynomial of degree 8");
    if (first_root < 0 || first_root >= full_length || root_step < 1 || root_step >= full_length ||
        std::gcd(root_step, full_length) != 1 || parity < 2 || parity > full_length / 2)
        throw std::invalid_argument("a Reed-Solomon code needs a first root below 255, a step "
                                    "that is prime to 255, and 2 to 127 parity bytes");
    d_codec.reset(init_rs_char(symbol_bits, field_polynomial, first_root, root_step, parity),
                  free_rs_char);
}

void reed_solomon::encode(std::span<std::uint8_t> word) const
{
    auto full = padded(word, d_parity);
    encode_rs_char(d_codec.get(), full.data(), word.last(d_parity).data());
}

bool reed_solomon::correct(std::span<std::uint8_t> word, std::span<const int> erased) const
{
    auto full = padded(word, d_parity);
    const int padding = full_length - static_cast<int>(word.size());
    if (std::ssize(erased) > d_parity ||
        std::any_of(erased.begin(), erased.end(),
                    [&](int position) { return position < 0 || position >= std::ssize(word); }))
        throw std::invalid_argument("erasures must lie in the word, and not outnumber its parity");
    std::array<int, full_length> positions{}; // the codec writes its own findings here
    std::transform(erased.begin(), erased.end(), positions.begin(),
                   [&](int position) { return position + padding; });
    const auto is_codeword = [&] {
        full_word parity{};
        encode_rs_char(d_codec.get(), full.data(), parity.data());
        return std::equal(full.end() - d_parity, full.end(), parity.begin());
    };
    if (is_codeword())
        return true;
    // The codec can claim a success that is no codeword: with erasures, or where only the first few
    // syndromes are not zero, as for some scramblers' sequences.
    const int count = static_cast<int>(erased.size());
    if (decode_rs_char(d_codec.get(), full.data(), positions.data(), count) < 0 ||
        std::count(full.begin(), full.begin() + padding, 0) != padding || !is_codeword())
        return false;
    std::copy(full.begin() + padding, full.end(), word.begin());
    return true;
}

} // namespace gr::berd
