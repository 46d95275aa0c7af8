// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "python_calls.h"

#include "blocks/stream_end.h"

#include <gnuradio/berd/array_front_end.h>
#include <gnuradio/berd/combiner.h>
#include <gnuradio/berd/sync_blocks.h>

#include <pybind11/functional.h> // its std::function takes the GIL to call, copy or free

namespace gr::berd::bindings {
namespace {

using namespace py::literals;
using unlocked = py::call_guard<py::gil_scoped_release>;

template <typename Source>
py::tuple take(Source& source)
{
    symbol_run run;
    {
        py::gil_scoped_release released;
        run = source.take();
    }
    return py::make_tuple(into_array(std::move(run.samples)), run.clocks);
}

/// A Python function, or None, as a sink. On a block's thread an exception has no caller to go to,
/// so Python reports it instead.
template <typename Value>
std::function<void(const Value&)> as_sink(py::object function, bool in_block)
{
    if (function.is_none())
        return {};
    return [sink = kept(std::move(function)), in_block](const Value& value) {
        with_python([sink, in_block, value] {
            try {
                (*sink)(Value(value));
            } catch (py::error_already_set& error) {
                if (!in_block)
                    throw;
                error.discard_as_unraisable("a Front End's callback");
            }
        });
    };
}

} // namespace

void bind_sync(py::module_& module)
{
    py::class_<symbol_clock>(module, "SymbolClock")
        .def_readonly("symbol", &symbol_clock::symbol)
        .def_property_readonly("kind",
                               [](const symbol_clock& c) { return static_cast<int>(c.kind); })
        .def_readonly("sample", &symbol_clock::sample)
        .def_readonly("samples_per_symbol", &symbol_clock::samples_per_symbol)
        .def_readonly("frequency", &symbol_clock::frequency)
        .def_readonly("waveform", &symbol_clock::waveform)
        .def_readonly("staggered", &symbol_clock::staggered)
        .def_readonly("rolloff", &symbol_clock::rolloff);

    py::class_<fault>(module, "Fault", "A tone, DC, impulses or clipping in the raw samples.")
        .def_readonly("kind", &fault::kind)
        .def_readonly("sample", &fault::sample)
        .def_readonly("frequency", &fault::frequency, "In cycles a sample.")
        .def_readonly("size", &fault::size,
                      "Its power over all else's, or the share of samples hit.");

    using hint = std::optional<double>;
    using kinds = std::vector<waveform::sptr>;
    py::class_<front_end>(module, "FrontEnd")
        .def(py::init([](double sample_rate, double sps, hint frequency, py::object trace,
                         py::object on_fault, kinds waveforms, bool linear_only) {
                 return std::make_unique<front_end>(signal_hints{
                     sample_rate, sps, frequency, as_sink<std::string>(std::move(trace), false),
                     as_sink<fault>(std::move(on_fault), false), std::move(waveforms),
                     linear_only });
             }),
             "sample_rate"_a = 0, "sps"_a = 0, "frequency"_a = py::none(), "trace"_a = py::none(),
             "on_fault"_a = py::none(), "waveforms"_a = kinds{}, "linear_only"_a = false)
        .def("push",
             [](front_end& self, const array<cfloat>& samples) {
                 py::gil_scoped_release released;
                 self.push(view(samples));
             })
        .def("flush", &front_end::flush, unlocked())
        .def("take", take<front_end>);

    py::class_<array_front_end>(module, "ArrayFrontEnd")
        .def(py::init([](int receivers, double sample_rate, double sps, hint frequency,
                         py::object trace, py::object on_fault, kinds waveforms, bool linear_only) {
                 return std::make_unique<array_front_end>(
                     receivers, signal_hints{ sample_rate, sps, frequency,
                                              as_sink<std::string>(std::move(trace), false),
                                              as_sink<fault>(std::move(on_fault), false),
                                              std::move(waveforms), linear_only });
             }),
             "receivers"_a, "sample_rate"_a = 0, "sps"_a = 0, "frequency"_a = py::none(),
             "trace"_a = py::none(), "on_fault"_a = py::none(), "waveforms"_a = kinds{},
             "linear_only"_a = false)
        .def("push",
             [](array_front_end& self, int input, const array<cfloat>& samples) {
                 py::gil_scoped_release released;
                 self.push(input, view(samples));
             })
        .def("flush", &array_front_end::flush, unlocked())
        .def("take", take<array_front_end>);

    py::class_<combiner>(module, "Combiner")
        .def(py::init<int, trace_sink>(), "receivers"_a, "trace"_a = py::none())
        .def("push",
             [](combiner& self, int input, const array<cfloat>& samples,
                const std::vector<symbol_clock>& clocks) {
                 self.push(input, view(samples), clocks);
             })
        .def("close", &combiner::close)
        .def("flush", &combiner::flush)
        .def("take", take<combiner>);

    py::class_<front_end_block, gr::block, gr::basic_block, front_end_block::sptr>(
        module, "front_end",
        "From raw samples to one sample a symbol. `frequency` is in cycles a sample. "
        "`trace` is called with a line of text for each decision, on the block's thread.")
        .def(py::init([](double sample_rate, double sps, hint frequency, bool live,
                         py::object trace, py::object on_fault, kinds waveforms, bool linear_only) {
                 return front_end_block::make({ sample_rate, sps, frequency,
                                                as_sink<std::string>(std::move(trace), true),
                                                as_sink<fault>(std::move(on_fault), true),
                                                std::move(waveforms), linear_only },
                                              live);
             }),
             "sample_rate"_a = 0, "sps"_a = 0, "frequency"_a = py::none(), "live"_a = false,
             "trace"_a = py::none(), "on_fault"_a = py::none(), "waveforms"_a = kinds{},
             "linear_only"_a = false);

    py::class_<array_front_end_block, gr::block, gr::basic_block, array_front_end_block::sptr>(
        module, "array_front_end",
        "A Front End for each receiver, which search together, and a Combiner.")
        .def(py::init([](const py::object& receivers, double sample_rate, double sps,
                         hint frequency, bool live, py::object trace, py::object on_fault,
                         kinds waveforms, bool linear_only) {
                 return array_front_end_block::make(saturated(receivers),
                                                    { sample_rate, sps, frequency,
                                                      as_sink<std::string>(std::move(trace), true),
                                                      as_sink<fault>(std::move(on_fault), true),
                                                      std::move(waveforms), linear_only },
                                                    live);
             }),
             "receivers"_a = 2, "sample_rate"_a = 0, "sps"_a = 0, "frequency"_a = py::none(),
             "live"_a = false, "trace"_a = py::none(), "on_fault"_a = py::none(),
             "waveforms"_a = kinds{}, "linear_only"_a = false);

    module.def(
        "input_has_ended",
        [](const gr::block& reader, int input, int left) {
            return ends_after(reader, input, left);
        },
        "block"_a, "input"_a = 0, "left"_a = 0);

    py::class_<multi_channel_combiner, gr::block, gr::basic_block, multi_channel_combiner::sptr>(
        module, "multi_channel_combiner",
        "Aligns K receivers' symbol-rate streams in time and carrier.")
        .def(py::init([](const py::object& receivers) {
                 return multi_channel_combiner::make(saturated(receivers));
             }),
             "receivers"_a = 2);
}

} // namespace gr::berd::bindings
