// SPDX-License-Identifier: GPL-3.0-or-later
// The loops of python/berd/band.
#include "bindings.h"

#include "sync/overlap_save.h"
#include "sync/spectrogram.h"

namespace gr::berd::bindings {
namespace {

using namespace py::literals;

/// An array that is written to, and so may not be a converted copy.
using target = py::array_t<cfloat, py::array::c_style>;

std::span<cfloat> room_of(target& values)
{
    return { values.mutable_data(), static_cast<std::size_t>(values.size()) };
}

} // namespace

void bind_band(py::module_& module)
{
    module.def(
        "spectrogram",
        [](const array<cfloat>& samples, int bins, int frames) {
            std::vector<double> powers;
            {
                py::gil_scoped_release released;
                powers = spectrogram(view(samples), bins, frames);
            }
            const auto rows = std::ssize(powers) / bins;
            return into_array(std::move(powers)).reshape({ rows, std::ptrdiff_t{ bins } });
        },
        "samples"_a, "bins"_a, "frames"_a);

    module.def(
        "running_means",
        [](const array<double>& rows, int length, int half) {
            return into_array(running_means(view(rows), length, half));
        },
        "rows"_a, "length"_a, "half"_a);

    py::class_<block_analyzer>(module, "BlockAnalyzer")
        .def(py::init<int>(), "size"_a)
        .def_property_readonly("margin", &block_analyzer::margin)
        .def_property_readonly("hop", &block_analyzer::hop)
        .def(
            "run",
            [](block_analyzer& self, const array<cfloat>& before, const array<cfloat>& samples,
               target& spectra) {
                const auto room = room_of(spectra);
                py::gil_scoped_release released;
                self.run(view(before), view(samples), room);
            },
            "before"_a, "samples"_a, "spectra"_a.noconvert());

    py::class_<block_synthesizer>(module, "BlockSynthesizer")
        .def(py::init<int, int>(), "size"_a, "length"_a)
        .def(
            "run",
            [](block_synthesizer& self, const array<cfloat>& spectra, int source, int to,
               const array<float>& gains, target& out) {
                const auto room = room_of(out);
                py::gil_scoped_release released;
                self.run(view(spectra), source, to, view(gains), room);
            },
            "spectra"_a, "source"_a, "target"_a, "gains"_a, "out"_a.noconvert());
}

} // namespace gr::berd::bindings
