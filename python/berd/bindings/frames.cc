// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include "python_calls.h"

#include "search/frame_starts.h"
#include "verify/corroboration.h"
#include "verify/markers.h"

#include <gnuradio/berd/deframer.h>
#include <gnuradio/berd/outer_codes.h>

namespace gr::berd::bindings {
namespace {

using namespace py::literals;

/// Any Python object with the method push(llrs, last), which gives berd.Frames.
class python_deframer final : public deframer
{
public:
    explicit python_deframer(py::object instance) : d_push(kept(instance.attr("push"))) {}

    std::vector<frame> push(std::span<const llr> bits, bool last) override
    {
        const auto own = std::make_shared<std::vector<llr>>(bits.begin(), bits.end());
        return from_python([push = d_push, own, last] {
            return frames_of((*push)(into_array(std::move(*own)), last));
        });
    }

private:
    static std::vector<frame> frames_of(const py::object& found)
    {
        std::vector<frame> frames;
        for (const py::handle one : found) {
            const auto bytes = [&](const char* key) {
                const auto data = py::bytes(one.attr(key)).cast<std::string>();
                return std::vector<std::uint8_t>(data.begin(), data.end());
            };
            const auto text = [&](const char* key) {
                return one.attr(key).is_none() ? "" : one.attr(key).cast<std::string>();
            };
            frame& out = frames.emplace_back(
                frame{ one.attr("begin").cast<std::int64_t>(), one.attr("end").cast<std::int64_t>(),
                       bytes("data"), text("check"), text("framing") });
            if (py::hasattr(one, "cadu")) { // a class of the user's need have only those five
                out.evidence = one.attr("evidence").cast<float>();
                out.ambiguous = one.attr("ambiguous").cast<bool>();
                out.cadu = bytes("cadu");
            }
        }
        return frames;
    }

    std::shared_ptr<py::object> d_push;
};

} // namespace

void bind_frames(py::module_& module)
{
    module.attr("FRAME_EVIDENCE") = frame_evidence;

    py::class_<cue>(module, "Cue", "32 bits that wake a deframer: see deframer.h.")
        .def(py::init<std::uint32_t, std::vector<int>, int>(), "bits"_a,
             "delays"_a = std::vector<int>{}, "stride"_a = cue{}.stride);

    py::class_<frame_format, frame_format::sptr>(
        module, "FrameFormat", "A link's name, and what makes a new deframer for each lock.")
        .def(py::init([](std::string link, py::object open, std::string code, std::vector<cue> cues,
                         int reach) {
                 if (!PyCallable_Check(open.ptr()))
                     throw py::type_error("a frame format needs a class or a function to call");
                 const auto make = [open = kept(std::move(open))] {
                     return from_python([open]() -> std::unique_ptr<deframer> {
                         return std::make_unique<python_deframer>((*open)());
                     });
                 };
                 return frame_format{ std::move(link), std::move(code), make, std::move(cues),
                                      reach };
             }),
             "link"_a, "open"_a, "code"_a = "", "cues"_a = std::vector<cue>{}, "reach"_a = 0)
        .def_readonly("link", &frame_format::link);

    py::class_<bch_code, bch_code::sptr>(module, "BchCode")
        .def(py::init<int, int, int>(), "n"_a, "t"_a, "field"_a)
        .def_property_readonly("k", &bch_code::k)
        .def(
            "correct",
            [](const bch_code& code, const array<bit>& word) -> py::object {
                auto bits = to_vector(word);
                for (bit& one : bits)
                    one = one != 0;
                return code.correct(bits) ? py::object(to_array(bits)) : py::none();
            },
            "word"_a, "The nearest codeword, or None if there are too many errors.");

    py::class_<reed_solomon>(module, "ReedSolomon")
        .def(py::init<int, int, int, int>(), "field"_a, "first_root"_a, "root_step"_a, "parity"_a)
        .def(
            "encode",
            [](const reed_solomon& code, const array<std::uint8_t>& data) {
                auto word = to_vector(data);
                word.resize(word.size() + code.parity());
                code.encode(word);
                return to_array(word);
            },
            "data"_a)
        .def(
            "correct",
            [](const reed_solomon& code, const array<std::uint8_t>& word,
               const std::vector<int>& erased) -> py::object {
                auto bytes = to_vector(word);
                return code.correct(bytes, erased) ? py::object(to_array(bytes)) : py::none();
            },
            "word"_a, "erased"_a = std::vector<int>{}, "The nearest codeword, or None.");

    module.def(
        "find_marker",
        [](const array<llr>& llrs, const array<bit>& marker, int spacing, int most_errors) {
            py::list found;
            for (const auto& one : find_marker(view(llrs), view(marker), spacing, most_errors))
                found.append(py::make_tuple(one.position, one.inverted, one.errors));
            return found;
        },
        "llrs"_a, "marker"_a, "spacing"_a, "most_errors"_a,
        "(position, inverted, errors) wherever the marker lies, with its bits `spacing` apart.");
    module.def(
        "find_frame_starts",
        [](const array<cfloat>& symbols, const array<cfloat>& views, float least) {
            std::vector<int> places, rows;
            const auto length = static_cast<int>(views.shape(1));
            for (const auto& one : find_frame_starts(view(symbols), view(views), length, least))
                places.push_back(one.place), rows.push_back(one.view);
            return py::make_tuple(to_array(places), to_array(rows));
        },
        "symbols"_a, "views"_a, "least"_a,
        "The places at which rows of `views` match, and those rows, best first.");
    module.def(
        "sum_of_bits",
        [](const array<llr>& llrs, const std::vector<int>& delays) {
            return to_array(sum_of_bits(view(llrs), delays));
        },
        "llrs"_a, "delays"_a,
        "The LLRs of each bit plus those at the delays, from the longest on.");
}

} // namespace gr::berd::bindings
