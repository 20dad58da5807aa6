// SPDX-License-Identifier: GPL-3.0-or-later

#include "conversions.h"

#include <gnuradio/poltrack/auto_tracker.h>
#include <gnuradio/poltrack/bps.h>
#include <gnuradio/poltrack/cma.h>
#include <gnuradio/poltrack/kabsch.h>
#include <gnuradio/poltrack/real4d_tracker.h>
#include <gnuradio/poltrack/stokes_tracker.h>
#include <gnuradio/poltrack/tracker.h>

namespace gr::poltrack::bindings {
namespace {

using step = std::optional<double>;

void bind_bases(py::module_& module)
{
    block_class<tracking_block, dual_block>(
        module, "_tracking_block", py::multiple_inheritance())
        .def("locked", &tracking_block::locked)
        .def("gain", &tracking_block::gain)
        .def("jones",
             [](const tracking_block& block) { return from_jones(block.jones()); });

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

//! `Extra` are the types of further arguments, and `extra` their names.
template <typename Block, typename... Extra, typename... Names>
auto bind_stepped(py::module_& module, const char* name, const Names&... extra)
{
    return block_class<Block, stepped_block>(module, name, py::multiple_inheritance())
        .def(py::init([](const py::object& format,
                         double symbol_rate,
                         double linewidth,
                         double pol_linewidth,
                         const py::object& initial,
                         bool agc,
                         int64_t sop_period,
                         step phase_step,
                         step sop_step,
                         bool reacquire,
                         Extra... rest) {
                 return Block::make(to_modulation(format),
                                    symbol_rate,
                                    linewidth,
                                    pol_linewidth,
                                    to_initial(initial),
                                    agc,
                                    sop_period,
                                    phase_step,
                                    sop_step,
                                    reacquire,
                                    rest...);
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
             "reacquire"_a = true,
             extra...);
}

void bind_auto_tracker(py::module_& module)
{
    block_class<auto_tracker, tracking_block>(
        module, "auto_tracker", py::multiple_inheritance())
        .def(py::init([](const py::object& format,
                         const py::object& initial,
                         bool agc,
                         double symbol_rate,
                         int64_t delay,
                         bool reacquire,
                         int64_t polarizations) {
                 return auto_tracker::make(to_modulation(format),
                                           to_initial(initial),
                                           agc,
                                           symbol_rate,
                                           delay,
                                           reacquire,
                                           polarizations);
             }),
             "format"_a,
             "initial"_a = py::none(),
             "agc"_a = true,
             "symbol_rate"_a = 1.0,
             "delay"_a = 512,
             "reacquire"_a = true,
             "polarizations"_a = 2)
        .def("set_format", &set_format<auto_tracker>, "format"_a)
        .def("set_symbol_rate", &auto_tracker::set_symbol_rate, "symbol_rate"_a)
        .def("snr_db", &auto_tracker::snr_db)
        .def("linewidth", &auto_tracker::linewidth)
        .def("pol_linewidth", &auto_tracker::pol_linewidth)
        .def("frequency_offset", &auto_tracker::frequency_offset)
        .def("sop_rate", &auto_tracker::sop_rate)
        .def("pdl_db", &auto_tracker::pdl_db);
}

py::object search_phase(const py::object& block, const py::object& samples)
{
    const py::object process = py::type::of<dual_block>().attr("process");
    const py::array array = py::array::ensure(samples);
    if (array && (array.ndim() == 1 || (array.ndim() == 2 && array.shape(0) == 1))) {
        const py::object row = array.attr("ravel")();
        const dual_array in(py::make_tuple(row, row), "samples");
        const dual_array out(in.size);
        auto& search = block.cast<bps&>();
        {
            // One pointer for both inputs says that there is one polarization.
            const py::gil_scoped_release released;
            search.process(in.x, in.x, out.x, out.y, in.size);
        }
        return out.array[py::int_(0)].attr("reshape")(array.attr("shape"));
    }
    return process(block, samples);
}

void bind_baselines(py::module_& module)
{
    using count = std::optional<int64_t>;
    block_class<kabsch, tracking_block>(module, "kabsch", py::multiple_inheritance())
        .def(py::init([](const py::object& format,
                         const py::object& initial,
                         bool agc,
                         count block_size,
                         bool redecide,
                         bool reacquire) {
                 return kabsch::make(to_modulation(format),
                                     to_initial(initial),
                                     agc,
                                     block_size,
                                     redecide,
                                     reacquire);
             }),
             "format"_a,
             "initial"_a = py::none(),
             "agc"_a = true,
             "block_size"_a = py::none(),
             "redecide"_a = false,
             "reacquire"_a = true);

    block_class<cma, tracking_block>(module, "cma", py::multiple_inheritance())
        .def(py::init([](const py::object& format,
                         const py::object& initial,
                         bool agc,
                         step mu,
                         bool reacquire) {
                 return cma::make(
                     to_modulation(format), to_initial(initial), agc, mu, reacquire);
             }),
             "format"_a,
             "initial"_a = py::none(),
             "agc"_a = true,
             "step"_a = py::none(),
             "reacquire"_a = true)
        .def("set_step", &cma::set_step, "step"_a)
        .def("step", &cma::step);

    block_class<bps, tracking_block>(module, "bps", py::multiple_inheritance())
        .def(py::init([](const py::object& format,
                         count window,
                         count test_phases,
                         bool agc,
                         int64_t polarizations) {
                 return bps::make(
                     to_modulation(format), window, test_phases, agc, polarizations);
             }),
             "format"_a,
             "window"_a = py::none(),
             "test_phases"_a = py::none(),
             "agc"_a = true,
             "polarizations"_a = 2)
        .def("process", &search_phase, "samples"_a);
}

} // namespace

void bind_trackers(py::module_& module)
{
    bind_bases(module);
    bind_stepped<tracker, int64_t, int64_t>(
        module, "tracker", "block_size"_a = 1, "feedback_delay"_a = 0)
        .def("set_format", &set_format<tracker>, "format"_a);
    bind_auto_tracker(module);
    bind_stepped<stokes_tracker>(module, "stokes_tracker");
    bind_stepped<real4d_tracker, int64_t>(
        module, "real4d_tracker", "degrees_of_freedom"_a = 4);
    bind_baselines(module);
}

} // namespace gr::poltrack::bindings
