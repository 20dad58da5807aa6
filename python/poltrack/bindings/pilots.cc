// SPDX-License-Identifier: GPL-3.0-or-later

#include "pilots.h"

#include "dsp/framing/pilot_frame.h"

#include <gnuradio/poltrack/pilot_inserter.h>
#include <gnuradio/poltrack/pilot_tracker.h>

namespace gr::poltrack::bindings {
namespace {

using position_array = py::array_t<int64_t, py::array::c_style | py::array::forcecast>;

pilots make_pilots(int64_t frame_length,
                   const position_array& positions,
                   const py::object& values)
{
    const py::array array = py::array::ensure(values);
    const bool single = array && array.ndim() == 2 && array.shape(0) == 1;
    if (!single && !(array && array.ndim() == 2 && array.shape(0) == 2)) {
        throw py::value_error("values must be a 2 x N array of numbers, or 1 x N for one "
                              "polarization, not " +
                              describe(values));
    }
    const dual_array rows(values, "values", single ? 1 : 2);
    std::vector<modulation::point> points(rows.size);
    for (size_t i = 0; i < rows.size; ++i) {
        points[i] = { rows.x[i], rows.y[i] };
    }
    return { frame_length,
             { positions.data(), positions.data() + positions.size() },
             points,
             single ? 1 : 2 };
}

pilots periodic_pilots(const py::object& format,
                       int64_t frame_length,
                       int64_t preamble,
                       int64_t spacing,
                       const py::object& seed,
                       int64_t polarizations)
{
    return pilots::periodic(to_modulation(format),
                            frame_length,
                            preamble,
                            spacing,
                            to_seed(seed),
                            polarizations);
}

complex_array values_of(const pilots& frame)
{
    const size_t count = frame.frame()->polarizations();
    const dual_array rows(frame.values().size(), count);
    for (size_t i = 0; i < rows.size; ++i) {
        rows.x[i] = frame.values()[i][0];
        rows.y[i] = frame.values()[i][count - 1];
    }
    return rows.array;
}

const pilots& to_pilots(const py::object& given, std::optional<int64_t> polarizations)
{
    if (!py::isinstance<pilots>(given)) {
        throw py::value_error("pilots must be a poltrack.pilots object, not " +
                              std::string(py::str(py::type::of(given).attr("__name__"))));
    }
    const auto& frame = given.cast<const pilots&>();
    frame.frame()->check_suits(polarizations.value_or(frame.polarizations()));
    return frame;
}

} // namespace

void bind_pilots(py::module_& module)
{
    py::class_<pilots>(module, "_pilots")
        .def(py::init(&make_pilots), "frame_length"_a, "positions"_a, "values"_a)
        .def_property_readonly("frame_length", &pilots::frame_length)
        .def_property_readonly("payload_length", &pilots::payload_length)
        .def_property_readonly("polarizations", &pilots::polarizations)
        .def_property_readonly("positions",
                               [](const pilots& frame) {
                                   return position_array(
                                       static_cast<py::ssize_t>(frame.positions().size()),
                                       frame.positions().data());
                               })
        .def_property_readonly("values", &values_of);
    module.def("_periodic_pilots",
               &periodic_pilots,
               "format"_a,
               "frame_length"_a,
               "preamble"_a,
               "spacing"_a,
               "seed"_a,
               "polarizations"_a);

    block_class<pilot_inserter, stage_block>(
        module, "pilot_inserter", py::multiple_inheritance())
        .def(py::init([](const py::object& frame, std::optional<int64_t> polarizations) {
                 return pilot_inserter::make(to_pilots(frame, polarizations));
             }),
             "pilots"_a,
             "polarizations"_a = py::none());
    block_class<pilot_tracker, stage_block>(
        module, "pilot_tracker", py::multiple_inheritance())
        .def(py::init([](const py::object& format,
                         const py::object& frame,
                         double symbol_rate,
                         bool partial_frame,
                         std::optional<int64_t> polarizations) {
                 return pilot_tracker::make(to_modulation(format),
                                            to_pilots(frame, polarizations),
                                            symbol_rate,
                                            partial_frame);
             }),
             "format"_a,
             "pilots"_a,
             "symbol_rate"_a = 1.0,
             "partial_frame"_a = false,
             "polarizations"_a = py::none())
        .def("locked", &pilot_tracker::locked)
        .def("frames", &pilot_tracker::frames)
        .def("lost_frames", &pilot_tracker::lost_frames)
        .def("slips", &pilot_tracker::slips)
        .def("segments", &pilot_tracker::segments)
        .def("frame_start", &pilot_tracker::frame_start)
        .def("y_delay", &pilot_tracker::y_delay)
        .def("mean_snr_db",
             [](const pilot_tracker& block) {
                 const auto [x, y] = block.mean_snr_db();
                 return py::list(for_each_polarization(
                     { x, y }, polarizations_of(block.input_signature())));
             })
        .def("snr_db", &pilot_tracker::snr_db)
        .def("linewidth", &pilot_tracker::linewidth)
        .def("frequency_offset", &pilot_tracker::frequency_offset)
        .def("pilot_scale", &pilot_tracker::pilot_scale);
}

} // namespace gr::poltrack::bindings
