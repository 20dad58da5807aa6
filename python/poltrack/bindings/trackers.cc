// SPDX-License-Identifier: GPL-3.0-or-later

#include "conversions.h"

#include <gnuradio/poltrack/tracker.h>

namespace gr::poltrack::bindings {
namespace {

using step = std::optional<double>;

void bind_bases(py::module_& module)
{
    block_class<tracking_block, dual_block>(
        module, "_tracking_block", py::multiple_inheritance())
        .def("locked", &tracking_block::locked)
        .def("gain", &tracking_block::gain, "The factor that level control applies.")
        .def(
            "jones",
            [](const tracking_block& block) { return from_jones(block.jones()); },
            "The 2 x 2 estimate of the channel, up to the format's symmetries.");

    block_class<stepped_block, tracking_block>(
        module, "_stepped_block", py::multiple_inheritance())
        .def("set_symbol_rate", &stepped_block::set_symbol_rate, "symbol_rate"_a)
        .def("set_linewidth", &stepped_block::set_linewidth, "linewidth"_a)
        .def("set_pol_linewidth", &stepped_block::set_pol_linewidth, "pol_linewidth"_a)
        .def("set_sop_period", &stepped_block::set_sop_period, "sop_period"_a)
        .def("set_phase_step", &stepped_block::set_phase_step, "phase_step"_a)
        .def("set_sop_step", &stepped_block::set_sop_step, "sop_step"_a)
        .def("phase_step", &stepped_block::phase_step)
        .def("sop_step", &stepped_block::sop_step);
}

void bind_tracker(py::module_& module)
{
    block_class<tracker, stepped_block>(
        module,
        "tracker",
        py::multiple_inheritance(),
        "Joint, blind tracking of polarization and phase: Algorithm 1 of "
        "arXiv:1601.05927. Units are SI; overestimate a linewidth that is unknown.")
        .def(py::init([](const py::object& format,
                         double symbol_rate,
                         double linewidth,
                         double pol_linewidth,
                         const py::object& initial,
                         bool agc,
                         int64_t sop_period,
                         step phase_step,
                         step sop_step,
                         bool reacquire) {
                 return tracker::make(to_modulation(format),
                                      symbol_rate,
                                      linewidth,
                                      pol_linewidth,
                                      to_initial(initial),
                                      agc,
                                      sop_period,
                                      phase_step,
                                      sop_step,
                                      reacquire);
             }),
             "format"_a,
             "symbol_rate"_a,
             "linewidth"_a,
             "pol_linewidth"_a,
             "initial"_a = py::none(),
             "agc"_a = true,
             "sop_period"_a = 1,
             "phase_step"_a = py::none(),
             "sop_step"_a = py::none(),
             "reacquire"_a = true);
}

} // namespace

void bind_trackers(py::module_& module)
{
    bind_bases(module);
    bind_tracker(module);
}

} // namespace gr::poltrack::bindings
