// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/berd/convolutional_code.h>

#include "fec/trellis.h"

#include <algorithm>
#include <bit>
#include <bitset>
#include <cmath>
#include <numeric>
#include <stdexcept>

namespace gr::berd {
namespace {

constexpr std::size_t most_steps = 16;

/// A word has at least this many bits: several times the span of a check, and short beside a burst.
/// It is a multiple of `whole_symbols`, which most constellations' bits divide.
constexpr int least_word = 240, whole_symbols = 120;

/// The most bits that a check may span.
constexpr int longest_check = 200;

void require(bool holds, const std::string& name, const char* otherwise)
{
    if (!holds)
        throw std::invalid_argument("code " + name + ": " + otherwise);
}

/// The greatest common divisor of two polynomials over GF(2).
unsigned common_factor(unsigned a, unsigned b)
{
    for (; b != 0; std::swap(a, b))
        while (std::bit_width(a) >= std::bit_width(b))
            a ^= b << (std::bit_width(a) - std::bit_width(b));
    return a;
}

std::unique_ptr<trellis> make_trellis(const std::string& name, const std::vector<int>& polynomials,
                                      const std::vector<std::vector<bit>>& puncturing)
{
    auto code = std::make_unique<trellis>();
    code->polynomials = polynomials;
    const int outputs = code->outputs();
    require(outputs >= 1 && outputs <= trellis::most_outputs, name, "it needs 1 to 6 polynomials");
    unsigned factor = 0;
    for (const int polynomial : polynomials) {
        require(
            polynomial > 0 && polynomial < 2 << trellis::most_memory, name,
            "a polynomial must be from 1 to 777 in octal, for a constraint length of at most 9");
        code->memory = std::max<int>(code->memory, std::bit_width<unsigned>(polynomial) - 1);
        factor = common_factor(factor, polynomial);
    }
    require(factor == 1, name, "its polynomials share a factor, which makes it catastrophic");
    for (unsigned r = 0; r < 2U << code->memory; ++r) {
        unsigned label = 0;
        for (int j = 0; j < outputs; ++j)
            label |= (std::popcount(r & polynomials[j]) % 2U) << j;
        code->labels.push_back(static_cast<std::uint8_t>(label));
    }

    const std::size_t steps = puncturing.empty() ? 1 : puncturing[0].size();
    require(puncturing.empty() ||
                (std::ssize(puncturing) == outputs && steps >= 1 && steps <= most_steps &&
                 std::all_of(puncturing.begin(), puncturing.end(),
                             [&](const auto& row) { return row.size() == steps; })),
            name, "its puncturing needs a row for each polynomial, all of one length from 1 to 16");
    code->steps = static_cast<int>(steps);
    for (int step = 0; step < code->steps; ++step)
        for (int j = 0; j < outputs; ++j)
            if (puncturing.empty() || puncturing[j][step] != 0)
                code->sent.push_back(step * outputs + j);
    require(
        code->memory == 0 ? outputs == 1 && code->sent.size() == steps : code->sent.size() > steps,
        name, "it must have memory and send more bits than it takes, or be the one polynomial 1");
    return code;
}

/// The shortest check that ends on one bit of the period, as distances back from that bit. It is
/// empty if the bit is free.
std::vector<int> shortest_check(const trellis& code, int last)
{
    // Each bit that is sent is a sum of inputs. Eliminate until the last bit's sum cancels.
    struct row {
        std::bitset<longest_check + 2 * most_steps + trellis::most_memory> inputs;
        std::bitset<longest_check> bits;
        std::size_t pivot = 0;
    };
    const int period = static_cast<int>(code.sent.size());
    std::vector<row> basis;
    row target;
    const auto reduce = [](row& one, const row& by) {
        if (one.inputs[by.pivot])
            one.inputs ^= by.inputs, one.bits ^= by.bits;
    };
    for (int back = 0; back < longest_check; ++back) {
        const int periods = (back - last + period - 1) / period;
        const int place = code.sent[last - back + periods * period];
        const int age = (periods + 1) * code.steps - 1 - place / code.outputs();
        row one;
        one.bits.set(back);
        for (int delay = 0; delay <= code.memory; ++delay)
            one.inputs[age + delay] =
                (code.polynomials[place % code.outputs()] >> (code.memory - delay) & 1) != 0;
        if (back == 0) {
            target = one;
            continue;
        }
        for (const row& earlier : basis)
            reduce(one, earlier);
        if (one.inputs.none())
            continue;
        while (!one.inputs[one.pivot])
            ++one.pivot;
        reduce(target, basis.emplace_back(one));
        if (target.inputs.none())
            break;
    }
    std::vector<int> distances;
    for (int back = 0; back < longest_check && target.inputs.none(); ++back)
        if (target.bits[back])
            distances.push_back(back);
    return distances;
}

/// The checks that lie wholly within one word.
inner_code::matrix checks_of(const trellis& code)
{
    const int period = static_cast<int>(code.sent.size()), unit = std::lcm(period, whole_symbols);
    inner_code::matrix checks;
    checks.n = (least_word + unit - 1) / unit * unit;
    for (int last = 0; last < period; ++last) {
        const auto distances = shortest_check(code, last);
        for (int end = last; end < checks.n && !distances.empty(); end += period)
            if (end >= distances.back()) {
                for (const int back : distances)
                    checks.columns.push_back(end - back);
                checks.row_starts.push_back(static_cast<int>(checks.columns.size()));
            }
    }
    return checks;
}

/// Calls `visit(i, place)` for each of `count` bits sent, with its place before puncturing.
void for_each_sent(const trellis& code, std::size_t count, auto visit)
{
    const std::size_t unpunctured = code.steps * code.polynomials.size();
    for (std::size_t i = 0, base = 0; i < count; base += unpunctured)
        for (const int place : code.sent)
            visit(i++, base + place);
}

void encode_stream(const trellis& code, std::span<const bit> info, std::span<bit> out)
{
    std::vector<bit> unpunctured(info.size() * code.outputs());
    bit* next = unpunctured.data();
    unsigned reg = 0;
    for (const bit input : info) {
        reg = reg >> 1 | (input != 0 ? 1U : 0U) << code.memory;
        for (int j = 0; j < code.outputs(); ++j)
            *next++ = code.labels[reg] >> j & 1;
    }
    for_each_sent(code, out.size(), [&](auto i, auto place) { out[i] = unpunctured[place]; });
}

class trellis_decoder final : public soft_decoder
{
public:
    explicit trellis_decoder(const trellis& code) : d_code(code) {}

    /// Decodes into `information`.
    void run(std::span<const llr> llrs, std::span<llr> information, bool with_evidence,
             bool with_extrinsic)
    {
        if (const std::size_t all = information.size() * d_code.outputs(); llrs.size() < all) {
            d_llrs.assign(all, 0);
            for_each_sent(d_code, llrs.size(),
                          [&](auto i, auto place) { d_llrs[place] = llrs[i]; });
            llrs = d_llrs;
        }
        d_evidence.resize(with_evidence ? information.size() : 0);
        d_extrinsic.resize(with_extrinsic ? llrs.size() : 0);
        bcjr({ d_code, llrs, information, d_evidence, d_extrinsic }, d_scratch);
    }

    bool decode(pass kind, soft_words& words) override
    {
        run(words.llrs, words.information, true, kind != pass::quick);
        if (kind == pass::quick) {
            d_inputs.resize(words.information.size());
            std::transform(words.information.begin(), words.information.end(), d_inputs.begin(),
                           [](llr value) { return value < 0; });
            encode_stream(d_code, d_inputs, words.bits);
        } else {
            for_each_sent(d_code, words.llrs.size(), [&](auto i, auto place) {
                words.posterior[i] = words.llrs[i] + d_extrinsic[place];
                words.bits[i] = words.posterior[i] < 0;
            });
        }
        const std::size_t k = words.information.size() / words.count();
        for (int i = 0; i < words.count(); ++i) {
            const auto evidence = std::span(d_evidence).subspan(i * k, k);
            const auto inputs = std::span(words.information).subspan(i * k, k);
            words.evidence[i] = std::reduce(evidence.begin(), evidence.end());
            words.settled[i] = std::count_if(inputs.begin(), inputs.end(),
                                             [](llr value) { return std::abs(value) < sure; }) == 0;
        }
        return std::count(words.settled.begin(), words.settled.end(), 0) == 0;
    }

private:
    /// In nats: a bit that is wrong once in 400 times. Where all are surer, errors are so rare that
    /// a better channel estimate is not worth another pass.
    static constexpr llr sure = 6;

    const trellis& d_code;
    std::vector<llr> d_llrs, d_extrinsic;
    std::vector<float> d_evidence, d_scratch;
    std::vector<bit> d_inputs;
};

} // namespace

convolutional_code::convolutional_code(std::string name, const std::vector<int>& polynomials,
                                       const std::vector<std::vector<bit>>& puncturing)
    : convolutional_code(name, make_trellis(name, polynomials, puncturing))
{
}

convolutional_code::convolutional_code(std::string name, std::unique_ptr<const trellis> shape)
    : inner_code(std::move(name), checks_of(*shape)), d_trellis(std::move(shape))
{
    require(d_trellis->memory == 0 || checks() > 0, "its puncturing leaves no check to find it by");
    std::vector<int> inputs(n() / period() * steps());
    std::iota(inputs.begin(), inputs.end(), 0);
    set_information(std::move(inputs));
}

convolutional_code::~convolutional_code() = default;

const std::vector<int>& convolutional_code::polynomials() const { return d_trellis->polynomials; }
int convolutional_code::constraint_length() const { return d_trellis->memory + 1; }
const std::vector<int>& convolutional_code::sent() const { return d_trellis->sent; }
int convolutional_code::steps() const { return d_trellis->steps; }

void convolutional_code::encode(std::span<const bit> info, std::span<bit> word) const
{
    if (info.size() % steps() != 0 || word.size() != info.size() / steps() * period())
        require(false, "it encodes each " + std::to_string(steps()) + " bits into " +
                           std::to_string(period()));
    encode_stream(*d_trellis, info, word);
}

std::unique_ptr<soft_decoder> convolutional_code::decoder() const
{
    return std::make_unique<trellis_decoder>(*d_trellis);
}

std::vector<llr> convolutional_code::decode(std::span<const llr> llrs) const
{
    if (llrs.size() % period() != 0)
        require(false, "it decodes whole periods of " + std::to_string(period()) + " bits");
    std::vector<llr> information(llrs.size() / period() * steps());
    trellis_decoder(*d_trellis).run(llrs, information, false, false);
    return information;
}

} // namespace gr::berd
