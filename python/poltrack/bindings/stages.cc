// SPDX-License-Identifier: GPL-3.0-or-later

#include "stage_runner.h"

#include <gnuradio/poltrack/emulator_stages.h>
#include <gnuradio/poltrack/receiver_stages.h>

namespace gr::poltrack::bindings {
namespace {

complex_array process_stage(stage_block& stage, const py::object& samples, bool last)
{
    const dual_array in(samples, "samples");
    return run_stage(stage, in.x, in.y, in.size, last, 2);
}

template <typename Block>
auto bind_stage(py::module_& module, const char* name)
{
    return block_class<Block, stage_block>(module, name, py::multiple_inheritance());
}

template <typename Block>
auto make_for_format(const py::object& format, int64_t taps)
{
    return Block::make(to_modulation(format), taps);
}

} // namespace

void bind_stages(py::module_& module)
{
    block_class<stage_block, block, basic_block>(module, "_stage_block")
        .def("process", &process_stage, "samples"_a, "last"_a = false)
        .def("reset", &stage_block::reset)
        .def("delay", [](const stage_block&) { return 0; });

    bind_stage<pulse_shaper>(module, "pulse_shaper")
        .def(py::init(&pulse_shaper::make),
             "symbol_rate"_a,
             "sample_rate"_a,
             "rolloff"_a,
             "clock_ppm"_a = 0.0);
    bind_stage<dispersion>(module, "dispersion")
        .def(py::init(&dispersion::make),
             "sample_rate"_a,
             "dispersion_ps_nm"_a = 0.0,
             "dgd"_a = 0.0,
             "dgd_angle"_a = std::atan(1.0),
             "wavelength"_a = 1550e-9);
    bind_stage<iq_impairment>(module, "iq_impairment")
        .def(py::init(&iq_impairment::make),
             "sample_rate"_a,
             "skews"_a = std::vector<double>(4),
             "quadrature_deg"_a = 0.0,
             "imbalance_db"_a = 0.0,
             "carrier_leak_db"_a = py::none(),
             "bandwidth"_a = py::none());
    bind_stage<deskew>(module, "deskew")
        .def(py::init(&deskew::make), "sample_rate"_a, "skews"_a);
    bind_stage<front_end>(module, "front_end")
        .def(py::init(&front_end::make), "balance_iq"_a = true);
    bind_stage<frequency_corrector>(module, "frequency_corrector")
        .def(py::init(&frequency_corrector::make), "symbol_rate"_a, "sample_rate"_a)
        .def("frequency_offset", &frequency_corrector::frequency_offset);
    bind_stage<matched_filter>(module, "matched_filter")
        .def(py::init(&matched_filter::make),
             "symbol_rate"_a,
             "sample_rate"_a,
             "rolloff"_a,
             "dispersion_ps_nm"_a = 0.0,
             "wavelength"_a = 1550e-9);
    bind_stage<clock_recovery>(module, "clock_recovery")
        .def(py::init(&clock_recovery::make),
             "symbol_rate"_a,
             "sample_rate"_a,
             "rolloff"_a)
        .def("locked", &clock_recovery::locked)
        .def("clock_ppm", &clock_recovery::clock_ppm);
    bind_stage<equalizer>(module, "equalizer")
        .def(py::init(&make_for_format<equalizer>), "format"_a, "taps"_a = 41)
        .def("locked", &equalizer::locked)
        .def("relative_offset", &equalizer::relative_offset);
    bind_stage<iq_corrector>(module, "iq_corrector")
        .def(py::init(&make_for_format<iq_corrector>), "format"_a, "taps"_a = 9);
}

} // namespace gr::poltrack::bindings
