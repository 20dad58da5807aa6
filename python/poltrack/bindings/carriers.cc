// SPDX-License-Identifier: GPL-3.0-or-later

#include "conversions.h"
#include "dsp/acquisition/opening.h"
#include "dsp/estimate/carrier_finder.h"
#include "dsp/stages/band_folder.h"

namespace gr::poltrack::bindings {
namespace {

std::vector<dsp::carrier_band> carriers_in(const py::object& samples,
                                           size_t inputs,
                                           double sample_rate,
                                           double wavelength)
{
    const dual_array rows(samples, "samples", inputs);
    dsp::receiver_options options;
    options.sample_rate = sample_rate;
    options.wavelength = wavelength;
    options.inputs = static_cast<int64_t>(inputs);
    const py::gil_scoped_release released;
    dsp::opening conditioned({ { rows.x, rows.y }, rows.size }, options, false);
    return conditioned.carriers();
}

//! From inputs x samples to streams x inputs x samples.
complex_array fold_rows(const dsp::band_folder& folder, const complex_array& samples)
{
    const auto length = static_cast<size_t>(samples.ndim() == 2 ? samples.shape(1) : 0);
    if (length % folder.hop() != 2 * folder.margin()) {
        throw py::value_error("samples must be rows of whole hops, with two margins");
    }
    const auto inputs = static_cast<size_t>(samples.shape(0));
    const size_t hops = length / folder.hop();
    const size_t folded = hops * folder.folded_hop();
    complex_array streams(std::vector<size_t>{ folder.streams(), inputs, folded });
    const gr_complex* in = samples.data();
    gr_complex* out = streams.mutable_data();
    {
        const py::gil_scoped_release released;
        for (size_t p = 0; p < inputs; ++p) {
            folder.fold(in + p * length, hops, out + p * folded, inputs * folded);
        }
    }
    return streams;
}

} // namespace

void bind_carriers(py::module_& module)
{
    py::class_<dsp::band>(module, "band")
        .def(py::init<double, double>(), "centre"_a, "width"_a)
        .def_readonly("centre", &dsp::band::centre)
        .def_readonly("width", &dsp::band::width);
    py::class_<dsp::carrier_band, dsp::band>(module, "carrier_band")
        .def_readonly("level", &dsp::carrier_band::level)
        .def_readonly("clocked", &dsp::carrier_band::clocked);
    py::class_<dsp::band_fold>(module, "band_fold")
        .def(py::init<double, dsp::band, std::vector<dsp::band>, double>(),
             "omitted"_a,
             "wanted"_a,
             "mirrors"_a,
             "opposite_level"_a)
        .def_readonly("omitted", &dsp::band_fold::omitted)
        .def_readonly("wanted", &dsp::band_fold::wanted);
    py::class_<dsp::band_folder>(module, "band_folder")
        .def(py::init<size_t, size_t, std::vector<size_t>>(),
             "size"_a,
             "folded_size"_a,
             "omitted"_a)
        .def_property_readonly("margin", &dsp::band_folder::margin)
        .def_property_readonly("hop", &dsp::band_folder::hop)
        .def_property_readonly("folded_hop", &dsp::band_folder::folded_hop)
        .def("fold", &fold_rows, "samples"_a);
    module.def("find_carriers",
               &carriers_in,
               "samples"_a,
               "inputs"_a,
               "sample_rate"_a,
               "wavelength"_a);
    module.def("chosen_carrier", &dsp::chosen_carrier, "carriers"_a, "near"_a);
    module.def("opposite_level", &dsp::opposite_level, "carriers"_a, "index"_a);
    module.def("mirrors_of", &dsp::mirrors_of, "carriers"_a, "frequency"_a);
}

} // namespace gr::poltrack::bindings
