// SPDX-License-Identifier: GPL-3.0-or-later
// Algebra over GF(2), for learning a link.
#include "bindings.h"

#include <m4ri/m4ri.h>

#include <bit>
#include <cstring>

namespace gr::berd::bindings {
namespace {

constexpr int word_bits = 64, bits_in_byte = 8;

/// The lowest power first, with no zero word at the end.
using polynomial = std::vector<std::uint64_t>;

void trim(polynomial& value)
{
    while (!value.empty() && value.back() == 0)
        value.pop_back();
}

polynomial from_bytes(std::string_view bytes)
{
    polynomial value((bytes.size() + sizeof(std::uint64_t) - 1) / sizeof(std::uint64_t));
    std::ranges::copy(bytes, reinterpret_cast<char*>(value.data()));
    trim(value);
    return value;
}

std::ptrdiff_t length_of(const polynomial& value)
{
    return value.empty() ? 0 : std::ssize(value) * word_bits - std::countl_zero(value.back());
}

/// Euclid's algorithm, a term at a time.
py::bytes polynomial_gcd(const py::bytes& first, const py::bytes& second)
{
    polynomial a = from_bytes(first), b = from_bytes(second);
    for (; !b.empty(); std::swap(a, b))
        for (std::ptrdiff_t gap; (gap = length_of(a) - length_of(b)) >= 0; trim(a)) {
            const auto shift = gap % word_bits;
            std::uint64_t* to = a.data() + gap / word_bits;
            std::uint64_t carry = 0;
            for (const std::uint64_t from : b)
                *to++ ^= from << shift | carry, carry = from >> 1 >> (word_bits - 1 - shift);
            if (carry != 0)
                *to ^= carry;
        }
    return { reinterpret_cast<const char*>(a.data()), a.size() * sizeof(std::uint64_t) };
}

/// M4RI is not safe on several threads, so this keeps the GIL.
array<std::uint8_t> echelon(const array<std::uint8_t>& packed, bool is_reduced)
{
    if (packed.ndim() != 2 || packed.size() == 0)
        throw py::value_error("expected a matrix that is not empty");
    const auto rows = static_cast<rci_t>(packed.shape(0));
    const py::ssize_t bytes = packed.shape(1);
    const std::unique_ptr<mzd_t, decltype(&mzd_free)> matrix(
        mzd_init(rows, static_cast<rci_t>(bits_in_byte * bytes)), mzd_free);
    for (rci_t row = 0; row < rows; ++row)
        std::memcpy(mzd_row(matrix.get(), row), packed.data(row), bytes);
    const rci_t rank = mzd_echelonize_m4ri(matrix.get(), is_reduced ? 1 : 0, 0);
    array<std::uint8_t> out({ py::ssize_t{ rank }, bytes });
    for (rci_t row = 0; row < rank; ++row)
        std::memcpy(out.mutable_data(row), mzd_row(matrix.get(), row), bytes);
    return out;
}

} // namespace

void bind_algebra(py::module_& module)
{
    module.def("polynomial_gcd", polynomial_gcd,
               "Of two polynomials, each with its lowest byte first.");
    module.def("echelon", echelon, py::arg("packed"), py::arg("is_reduced"),
               "The rows that are not zero, of a matrix packed with the lowest bit first.");
}

} // namespace gr::berd::bindings
