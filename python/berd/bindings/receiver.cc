// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "python_calls.h"

#include <gnuradio/berd/receiver.h>
#include <pybind11/functional.h>

namespace gr::berd::bindings {
namespace {

using namespace py::literals;

void bind_findings(py::module_& module)
{
    py::class_<channel>(module, "Channel")
        .def(py::init([](const array<cfloat>& taps, const array<float>& noise_power, int first) {
                 if (taps.ndim() != 2 || taps.shape(0) != noise_power.size())
                     throw py::value_error("a channel needs K x L taps and K noise powers");
                 return channel{ first, to_vector(taps), to_vector(noise_power) };
             }),
             "taps"_a, "noise_power"_a, "first"_a = 0)
        .def_readonly("first", &channel::first)
        .def_property_readonly(
            "taps",
            [](const channel& c) {
                return py::array_t<cfloat>({ c.receivers(), c.length() }, c.taps.data());
            })
        .def_property_readonly("noise_power",
                               [](const channel& c) { return to_array(c.noise_power); });

    py::class_<codeword>(module, "CodewordFinding")
        .def_readonly("symbol", &codeword::symbol)
        .def_readonly("symbols", &codeword::symbols)
        .def_readonly("modulation", &codeword::modulation)
        .def_readonly("code", &codeword::code)
        .def_readonly("link", &codeword::link)
        .def_readonly("check", &codeword::check)
        .def_readonly("verified", &codeword::verified)
        .def_readonly("ambiguous", &codeword::ambiguous)
        .def_readonly("mirrored", &codeword::mirrored)
        .def_readonly("snr_db", &codeword::snr_db)
        .def_readonly("frequency", &codeword::frequency)
        .def_readonly("estimate", &codeword::estimate)
        .def_readonly("bit_count", &codeword::bit_count)
        .def_property_readonly("bits", [](const codeword& word) {
            return py::bytes(reinterpret_cast<const char*>(word.bits.data()), word.bits.size());
        });

    py::class_<verdict>(module, "VerdictFinding")
        .def_readonly("symbol", &verdict::symbol)
        .def_readonly("modulation", &verdict::modulation)
        .def_readonly("code", &verdict::code)
        .def_readonly("link", &verdict::link)
        .def_readonly("confidence", &verdict::confidence)
        .def_readonly("snr_db", &verdict::snr_db)
        .def_readonly("frequency", &verdict::frequency)
        .def_property_readonly("hypotheses", [](const verdict& found) {
            py::list all;
            for (const auto& one : found.hypotheses)
                all.append(py::make_tuple(one.modulation, one.code, one.evidence));
            return all;
        });

    py::class_<soft_symbols>(module, "SymbolsFinding")
        .def_readonly("symbol", &soft_symbols::symbol)
        .def_readonly("modulation", &soft_symbols::modulation)
        .def_property_readonly("symbols", [](const soft_symbols& s) { return to_array(s.symbols); })
        .def_property_readonly("bits", [](const soft_symbols& s) { return to_array(s.bits); })
        .def_property_readonly("received",
                               [](const soft_symbols& s) { return to_array(s.received); });

    py::class_<block_decision>(module, "BlockDecision")
        .def_readonly("candidate", &block_decision::candidate)
        .def_readonly("confidence", &block_decision::confidence)
        .def_readonly("estimate", &block_decision::estimate)
        .def_readonly("words", &block_decision::words);
}

} // namespace

void bind_receiver(py::module_& module)
{
    bind_findings(module);
    using unlocked = py::call_guard<py::gil_scoped_release>;

    py::enum_<profile>(module, "Profile")
        .value("turbo", profile::turbo)
        .value("paper", profile::paper);

    py::enum_<reserve_reply::headers>(module, "Headers")
        .value("none", reserve_reply::headers::none)
        .value("read", reserve_reply::headers::read)
        .value("awaited", reserve_reply::headers::awaited);

    const receiver_config defaults;
    py::class_<receiver_config>(module, "ReceiverConfig")
        .def(
            py::init([](std::vector<mcs::sptr> candidates, int receivers, int taps, int block,
                        profile by, int threads, bool symbols, py::object trace, py::object more) {
                receiver_config config{
                    std::move(candidates), receivers, taps, block, by, threads, symbols
                };
                if (!trace.is_none())
                    config.trace = [sink = kept(std::move(trace))](const std::string& line) {
                        with_python([sink, line] { (*sink)(line); });
                    };
                if (!more.is_none())
                    config.more_candidates = [source = kept(std::move(more))](
                                                 std::vector<cfloat> symbols, int failed_symbols) {
                        return from_python([source, symbols = std::move(symbols), failed_symbols] {
                            using place = std::tuple<mcs::sptr, int, double, bool>;
                            auto [found, headers, places, link, begin, end] =
                                (*source)(to_array(symbols), failed_symbols)
                                    .cast<std::tuple<std::vector<mcs::sptr>, reserve_reply::headers,
                                                     std::vector<place>, std::string, int, int>>();
                            reserve_reply reply{ std::move(found), headers, {}, link, begin, end };
                            for (const auto& [scheme, symbol, frequency, mirrored] : places)
                                reply.places.push_back({ scheme, symbol, frequency, mirrored });
                            return reply;
                        });
                    };
                return config;
            }),
            "candidates"_a, "receivers"_a = defaults.receivers, "taps"_a = defaults.taps,
            "block"_a = defaults.block, "profile"_a = defaults.profile,
            "threads"_a = defaults.threads, "symbols"_a = defaults.symbols, "trace"_a = py::none(),
            "more_candidates"_a = py::none())
        .def_readwrite("history", &receiver_config::history)
        .def_readwrite("candidates", &receiver_config::candidates)
        .def_readwrite("receivers", &receiver_config::receivers)
        .def_readwrite("taps", &receiver_config::taps)
        .def_readwrite("block", &receiver_config::block)
        .def_readwrite("profile", &receiver_config::profile)
        .def_readwrite("threads", &receiver_config::threads)
        .def_readwrite("symbols", &receiver_config::symbols);

    py::class_<receiver>(module, "SymbolReceiver", "Samples have shape (symbols, receivers).")
        .def(py::init<const receiver_config&>(), "config"_a)
        .def(
            "push",
            [](receiver& self, const array<cfloat>& samples) {
                py::gil_scoped_release released;
                self.push(view(samples));
            },
            "samples"_a)
        .def("flush", &receiver::flush, "lost"_a = 0, unlocked())
        .def("take", &receiver::take)
        .def("hurry", &receiver::hurry, "hurried"_a)
        .def("set_candidates", &receiver::set_candidates, "candidates"_a)
        .def("set_levels", &receiver::set_levels, "levels"_a, unlocked())
        .def("set_staggered", &receiver::set_staggered, "staggered"_a, unlocked())
        .def("prefer", &receiver::prefer, "modulation"_a, "code"_a);

    module.def(
        "decode_block",
        [](const receiver_config& config, const array<cfloat>& samples,
           std::vector<channel> separate, std::optional<channel> start, bool hold, bool may_move,
           std::vector<channel> course) {
            py::gil_scoped_release released;
            return decode_block(
                config, view(samples),
                { std::move(separate), std::move(start), hold, may_move, std::move(course) });
        },
        "config"_a, "samples"_a, "separate"_a = std::vector<channel>{}, "start"_a = py::none(),
        "hold"_a = false, "may_move"_a = false, "course"_a = std::vector<channel>{},
        "Decodes one block of shape (symbols, receivers).");
}

} // namespace gr::berd::bindings
