// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

#include <gnuradio/berd/bank.h>
#include <gnuradio/berd/decision_fuser.h>
#include <gnuradio/berd/frame_buffer.h>
#include <gnuradio/berd/fuser.h>
#include <gnuradio/berd/record_fields.h>
#include <pybind11/functional.h>

namespace gr::berd::bindings {
namespace {

using namespace py::literals;
using unlocked = py::call_guard<py::gil_scoped_release>;

template <typename T>
requires std::is_arithmetic_v<T> py::object value(T number) { return py::cast(number); }

py::object value(const std::string& name)
{
    if (name.empty())
        return py::none();
    return py::reinterpret_steal<py::object>(
        PyUnicode_DecodeUTF8(name.data(), std::ssize(name), "replace"));
}

py::object value(const std::vector<std::uint8_t>& bytes)
{
    return py::bytes(reinterpret_cast<const char*>(bytes.data()), bytes.size());
}

py::object value(const std::vector<float>& numbers) { return to_array(numbers); }

py::object value(const timestamp& time)
{
    return py::float_(static_cast<double>(time.seconds) + time.fraction);
}

py::object value(const channel& c)
{
    return py::array_t<cfloat>({ c.receivers(), c.length() }, c.taps.data());
}

py::list value(const std::vector<verdict::support>& hypotheses)
{
    py::list all;
    for (const auto& [modulation, code, evidence] : hypotheses)
        all.append(py::make_tuple(value(modulation), value(code), evidence));
    return all;
}

py::list value(const std::vector<far_path>& echoes)
{
    py::list all;
    for (const auto& [delay, power_db] : echoes)
        all.append(py::make_tuple(delay, power_db));
    return all;
}

template <typename T>
py::object value(const std::optional<T>& maybe)
{
    return maybe ? value(*maybe) : py::none();
}

py::dict dictionary(const auto&... described)
{
    py::dict keys;
    describe(described..., [&](const char* key, const auto& v) { keys[key] = value(v); });
    return keys;
}

py::list records(const report& news, bool with_words)
{
    py::list all;
    for (const auto& [found, clock] : news.records) {
        if (const auto* word = std::get_if<codeword>(&found); word && with_words) {
            py::dict keys = dictionary(*word, clock);
            keys["cadu"] = value(word->cadu); // it would double the size of every message
            all.append(py::make_tuple("codeword", keys));
        } else if (const auto* named = std::get_if<verdict>(&found)) {
            all.append(py::make_tuple("signal", dictionary(*named, clock)));
        }
    }
    return all;
}

py::object verified_bits(const report& news)
{
    std::vector<std::uint8_t> all;
    for (const auto& one : news.records)
        if (const auto* word = std::get_if<codeword>(&one.found); word && word->verified)
            all.insert(all.end(), word->bits.begin(), word->bits.end());
    return value(all);
}

template <auto part>
py::array joined(const report& news)
{
    std::remove_cvref_t<decltype(soft_symbols{}.*part)> all;
    for (const auto& one : news.records)
        if (const auto* run = std::get_if<soft_symbols>(&one.found))
            all.insert(all.end(), (run->*part).begin(), (run->*part).end());
    return to_array(all);
}

py::list runs(const report& news)
{
    py::list all;
    for (const auto& one : news.records)
        if (const auto* run = std::get_if<soft_symbols>(&one.found))
            all.append(py::make_tuple(value(run->modulation), to_array(run->symbols),
                                      to_array(run->received)));
    return all;
}

void bind_plain(py::module_& module)
{
    py::class_<report>(module, "Report", "What berd.Results is a view of.")
        .def("records", records, "with_words"_a = true)
        .def("runs", runs)
        .def("summary", [](const report& news) { return dictionary(news.totals); })
        .def("bits", verified_bits)
        .def("symbols", joined<&soft_symbols::symbols>)
        .def("soft_bits", joined<&soft_symbols::bits>)
        .def("decoded_bits", joined<&soft_symbols::decoded>)
        .def("received", joined<&soft_symbols::received>)
        .def_readonly("last", &report::last);

    py::class_<bank>(module, "Bank", "Samples have shape (symbols, receivers).")
        .def(py::init<const receiver_config&, bool>(), "config"_a, "share_samples"_a = false)
        .def(
            "push",
            [](bank& self, const array<cfloat>& samples, const std::vector<symbol_clock>& clocks) {
                py::gil_scoped_release released;
                self.push(view(samples), clocks);
            },
            "samples"_a, "clocks"_a)
        .def("flush", &bank::flush, unlocked())
        .def("abandon", [](bank& self) { self.decoder().abandon(); })
        .def("hurry", [](bank& self, bool hurried) { self.decoder().hurry(hurried); })
        .def("take", &bank::take);

    py::class_<fuser>(module, "Fuser")
        .def(py::init<const receiver_config&>(), "config"_a)
        .def("push", &fuser::push, "input"_a, "report"_a, unlocked())
        .def("flush", &fuser::flush, unlocked())
        .def("take", &fuser::take);
}

template <typename Block>
using block_class = py::class_<Block, gr::block, gr::basic_block, std::shared_ptr<Block>>;

void bind_blocks(py::module_& module)
{
    block_class<frame_buffer>(module, "frame_buffer",
                              "Joins K streams into one of K-vectors, and holds `depth` symbols.")
        .def(py::init(
                 [](const py::object& receivers, const py::object& depth, const py::object& block) {
                     return frame_buffer::make(saturated(receivers), saturated(depth),
                                               saturated(block));
                 }),
             "receivers"_a = 1, "depth"_a = 1 << 17, "block"_a = 0);

    block_class<hypothesis_bank>(module, "hypothesis_bank")
        .def(py::init(&hypothesis_bank::make), "config"_a, "live"_a, "share_samples"_a, "lookup"_a)
        .def("_set_candidates", &hypothesis_bank::set_candidates, unlocked())
        .def("abandon", &hypothesis_bank::abandon)
        .def("finish", &hypothesis_bank::finish, unlocked(),
             "Reports what is still held, after the flowgraph was stopped and waited for.");

    block_class<decision_fuser>(module, "decision_fuser")
        .def(py::init(&decision_fuser::make), "config"_a, "timeout"_a, "collect"_a, "lookup"_a)
        .def("_set_candidates", &decision_fuser::set_candidates, unlocked())
        .def("_take", &decision_fuser::take, unlocked())
        .def("finish", &decision_fuser::finish, unlocked(),
             "Deals with what is still held, after the flowgraph was stopped and its banks "
             "finished.");
}

} // namespace

void bind_reports(py::module_& module)
{
    bind_plain(module);
    bind_blocks(module);
}

} // namespace gr::berd::bindings
