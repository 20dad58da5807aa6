// SPDX-License-Identifier: GPL-3.0-or-later

#include "conversions.h"
#include "pilots.h"
#include "scoring.h"

#include <gnuradio/poltrack/dual_block.h>

namespace gr::poltrack::bindings {
namespace {

complex_array process(dual_block& block, const py::object& samples)
{
    const size_t rows = polarizations_of(block.input_signature());
    const dual_array in(samples, "samples", rows);
    const dual_array out(in.size, rows);
    {
        const py::gil_scoped_release released;
        block.process(in.x, in.y, out.x, out.y, in.size);
    }
    return out.array;
}

// The docstrings are in ../_stubs, so that a change of words needs no compiler.
void bind_all(py::module_& module)
{
    // These register the base classes.
    py::module_::import("gnuradio.gr");
    py::module_::import("gnuradio.digital");

    block_class<dual_block, sync_block, block, basic_block>(module, "_dual_block")
        .def("process", &process, "samples"_a)
        .def("reset", &dual_block::reset)
        .def("delay", &dual_block::delay);

    bind_link(module);
    bind_trackers(module);
    bind_stages(module);
    bind_pilots(module);
    bind_carriers(module);
    bind_receiver(module);
    bind_internals(module);
    bind_scoring(module);
    bind_soft_demapper(module);
}

} // namespace
} // namespace gr::poltrack::bindings

PYBIND11_MODULE(_native, module) { gr::poltrack::bindings::bind_all(module); }
