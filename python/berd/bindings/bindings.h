// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <limits>
#include <memory>
#include <span>
#include <vector>

namespace py = pybind11;

namespace gr::berd::bindings {

/// Any array-like argument, as contiguous values of one type.
template <typename T>
using array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <typename T>
std::span<const T> view(const array<T>& values)
{
    return { values.data(), static_cast<std::size_t>(values.size()) };
}

template <typename T>
std::vector<T> to_vector(const array<T>& values)
{
    return { values.data(), values.data() + values.size() };
}

template <typename T>
py::array_t<T> to_array(const std::vector<T>& values)
{
    return py::array_t<T>(static_cast<py::ssize_t>(values.size()), values.data());
}

/// The same with no copy.
template <typename T>
py::array_t<T> into_array(std::vector<T>&& values)
{
    auto* const kept = new std::vector<T>(std::move(values));
    const py::capsule owner(kept, [](void* own) { delete static_cast<std::vector<T>*>(own); });
    return py::array_t<T>(static_cast<py::ssize_t>(kept->size()), kept->data(), owner);
}

/// Any Python integer, so that one far out of range meets the core's own check and its ValueError.
inline int saturated(const py::object& number)
{
    const auto whole = py::module_::import("operator").attr("index")(number);
    constexpr int most = std::numeric_limits<int>::max();
    return whole > py::int_(most) ? most : whole < py::int_(-most) ? -most : whole.cast<int>();
}

void bind_algebra(py::module_& module);
void bind_codes(py::module_& module);
void bind_frames(py::module_& module);
void bind_receiver(py::module_& module);
void bind_waveforms(py::module_& module);
void bind_sync(py::module_& module);
void bind_band(py::module_& module);
void bind_reports(py::module_& module);
void bind_paper(py::module_& module);
void bind_python_calls(py::module_& module);
void bind_kernels(py::module_& module);

} // namespace gr::berd::bindings
