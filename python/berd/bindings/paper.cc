// SPDX-License-Identifier: GPL-3.0-or-later
// The paper's receiver and its single steps, for the simulator and the tests. Not a stable API.
#include "bindings.h"

#include "paper/receiver.h"

#include <bit>

namespace gr::berd::bindings {
namespace {

using namespace py::literals;
using namespace gr::berd::paper;
using values = const array<cfloat>&;
using schemes = const std::vector<mcs::sptr>&;

block as_block(values samples, int position = 0)
{
    if (samples.ndim() != 2 || samples.size() == 0 || position < 0)
        throw py::value_error("a block has shape (symbols, receivers), and a position from 0");
    return { view(samples), static_cast<int>(samples.shape(1)), position };
}

/// Also checks that the channel and the number of symbols fit the samples.
block as_block(values samples, const channel& estimate, py::ssize_t symbols, int position = 0)
{
    const block received = as_block(samples, position);
    if (estimate.receivers() != received.receivers || estimate.length() < 1 ||
        symbols != received.length())
        throw py::value_error("the channel or the symbols do not fit the samples");
    return received;
}

void bind_results(py::module_& module)
{
    const settings usual;
    py::class_<settings>(module, "Settings")
        .def(py::init<int, int, double, double, int, int, std::vector<float>, bool>(),
             py::kw_only(), "rounds"_a = usual.rounds, "em_rounds"_a = usual.em_rounds,
             "tolerance"_a = usual.tolerance, "noise_step"_a = usual.noise_step,
             "decoder_rounds"_a = usual.decoder_rounds, "checks"_a = usual.checks,
             "weights"_a = usual.weights, "printed_vote"_a = usual.printed_vote);
    py::class_<word>(module, "Word")
        .def_readonly("symbol", &word::symbol)
        .def_readonly("parity", &word::parity)
        .def_property_readonly("bits", [](const word& w) { return to_array(w.bits); })
        .def_property_readonly("llrs", [](const word& w) { return to_array(w.llrs); });
    py::class_<hypothesis>(module, "Hypothesis")
        .def_readonly("estimate", &hypothesis::estimate)
        .def_readonly("words", &hypothesis::words)
        .def_readonly("log_likelihood", &hypothesis::log_likelihood)
        .def_readonly("syndrome_average", &hypothesis::syndrome_average)
        .def_readonly("rounds", &hypothesis::rounds);
    py::class_<decision>(module, "Decision")
        .def_readonly("candidate", &decision::candidate)
        .def_readonly("outcomes", &decision::outcomes);
}

void bind_steps(py::module_& module)
{
    module.def("log_likelihood", [](values samples, values symbols, const channel& estimate) {
        return log_likelihood(as_block(samples, estimate, symbols.size()), view(symbols), estimate);
    });
    module.def("marginal_log_likelihood",
               [](values samples, const channel& estimate, const mcs& scheme) {
                   return marginal_log_likelihood(as_block(samples, estimate, py::len(samples)),
                                                  estimate, scheme);
               });
    module.def("estimate_channel",
               [](values samples, values symbols, const channel& estimate, const settings& with) {
                   if (!with.weights.empty() && std::ssize(with.weights) != estimate.length())
                       throw py::value_error("the noise weights must be one for each tap");
                   return estimate_channel(as_block(samples, estimate, symbols.size()),
                                           view(symbols), estimate, with);
               });
    module.def("moment_start", [](values samples, const mcs& scheme, values gains, int taps) {
        const block received = as_block(samples);
        if (gains.size() != received.receivers || taps < 1)
            throw py::value_error("the start needs a gain for each receiver, and a tap");
        return moment_start(received, scheme, view(gains), taps, settings{}.noise_step);
    });
    module.def("bayes_equalize", [](values samples, const channel& estimate, const mcs& scheme) {
        const auto length = static_cast<py::ssize_t>(py::len(samples));
        const auto out = bayes_equalize(as_block(samples, estimate, length), estimate, scheme);
        return py::make_tuple(to_array(out.posteriors).attr("reshape")(length, -1),
                              to_array(out.means));
    });
    module.def("soft_demap", [](const array<float>& posteriors) {
        const std::size_t points = posteriors.ndim() == 2 ? posteriors.shape(1) : 0;
        if (!std::has_single_bit(points) || points > limit::constellation_points)
            throw py::value_error("posteriors have shape (symbols, a constellation's points)");
        return to_array(soft_demap(view(posteriors), std::countr_zero(points)));
    });
    module.def("regenerate", [](const array<llr>& demapped, const mcs& scheme) {
        const auto words = decode_words(view(demapped), scheme, 0, settings{}.decoder_rounds);
        return py::make_tuple(words, to_array(regenerate(view(demapped), words, scheme, 0)));
    });
    module.def("syndrome_llrs", [](const ldpc_code& code, const array<llr>& bits) {
        if (bits.size() != code.n())
            throw py::value_error("the syndrome needs one LLR for each bit of a codeword");
        return to_array(syndrome_llrs(code, view(bits)));
    });
}

} // namespace

void bind_paper(py::module_& parent)
{
    auto module = parent.def_submodule("paper", "Samples have shape (symbols, receivers).");
    bind_results(module);
    bind_steps(module);
    module.def(
        "receive",
        [](values samples, schemes candidates, const channel& estimate, bool hold, int position,
           const settings& with) {
            const auto from = hold ? start(held{ estimate }) : start(from_estimate{ estimate });
            return receive(as_block(samples, position), candidates, from, with);
        },
        "samples"_a, "candidates"_a, "start"_a, "hold"_a = false, "position"_a = 0,
        "settings"_a = settings{});
    module.def(
        "receive_from_moments",
        [](values samples, schemes candidates, values gains, int taps, int position) {
            return receive(as_block(samples, position), candidates,
                           from_moments{ to_vector(gains), taps });
        },
        "samples"_a, "candidates"_a, "gains"_a, "taps"_a, "position"_a = 0);
    module.def("redetect", [](values samples, schemes candidates, const std::vector<channel>& own) {
        return redetect(as_block(samples), candidates, own);
    });
}

} // namespace gr::berd::bindings
