// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"

PYBIND11_MODULE(_core, module)
{
    using namespace gr::berd::bindings;
    py::module_::import("gnuradio.gr"); // registers the blocks' base classes
    bind_python_calls(module);
    bind_frames(module);
    bind_codes(module);
    bind_receiver(module);
    bind_paper(module);
    bind_kernels(module);
    bind_waveforms(module);
    bind_sync(module);
    bind_band(module);
    bind_reports(module);
    bind_algebra(module);
}
