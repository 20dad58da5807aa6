// SPDX-License-Identifier: GPL-3.0-or-later

#include "conversions.h"

#include <gnuradio/poltrack/emulator_stages.h>
#include <gnuradio/poltrack/receiver_stages.h>

namespace gr::poltrack::bindings {
namespace {

complex_array process_stage(stage_block& stage, const py::object& samples, bool last)
{
    const dual_array in(samples, "samples");
    size_t ready = 0;
    {
        const py::gil_scoped_release released;
        ready = stage.process(in.x, in.y, in.size, last);
    }
    const dual_array out(ready);
    if (stage.take(out.x, out.y, ready) != ready) {
        throw py::value_error("process() is running in two threads at once");
    }
    return out.array;
}

template <typename Block>
auto bind_stage(py::module_& module, const char* name, const char* summary)
{
    return block_class<Block, stage_block>(
        module, name, py::multiple_inheritance(), summary);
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
        .def("process",
             &process_stage,
             "samples"_a,
             "last"_a = false,
             "Run the stage on a 2 x N array, without a scheduler, and return what is "
             "ready. With last=True, all that was held back comes out.")
        .def("reset", &stage_block::reset, "Go back to the state after construction.")
        .def(
            "delay",
            [](const stage_block&) { return 0; },
            "Zero: a stage looks ahead instead.");

    bind_stage<pulse_shaper>(
        module, "pulse_shaper", "Symbols to root-raised-cosine pulses.")
        .def(py::init(&pulse_shaper::make),
             "symbol_rate"_a,
             "sample_rate"_a,
             "rolloff"_a,
             "clock_ppm"_a = 0.0);
    bind_stage<dispersion>(module,
                           "dispersion",
                           "A fibre's chromatic dispersion and differential group delay.")
        .def(py::init(&dispersion::make),
             "sample_rate"_a,
             "dispersion_ps_nm"_a = 0.0,
             "dgd"_a = 0.0,
             "dgd_angle"_a = std::atan(1.0),
             "wavelength"_a = 1550e-9);
    bind_stage<iq_impairment>(module, "iq_impairment", "")
        .def(py::init(&iq_impairment::make),
             "sample_rate"_a,
             "skews"_a = std::vector<double>(4),
             "quadrature_deg"_a = 0.0,
             "imbalance_db"_a = 0.0,
             "carrier_leak_db"_a = py::none(),
             "bandwidth"_a = py::none());
    bind_stage<deskew>(
        module, "deskew", "Undoes known delays, in seconds, of XI, XQ, YI and YQ.")
        .def(py::init(&deskew::make), "sample_rate"_a, "skews"_a);
    bind_stage<front_end>(
        module, "front_end", "Removes DC and the receiver's I/Q imbalance.")
        .def(py::init(&front_end::make), "balance_iq"_a = true);
    bind_stage<frequency_corrector>(
        module, "frequency_corrector", "Centres the spectrum.")
        .def(py::init(&frequency_corrector::make), "symbol_rate"_a, "sample_rate"_a)
        .def("frequency_offset", &frequency_corrector::frequency_offset);
    bind_stage<matched_filter>(
        module,
        "matched_filter",
        "The root-raised-cosine filter, which also undoes chromatic dispersion.")
        .def(py::init(&matched_filter::make),
             "symbol_rate"_a,
             "sample_rate"_a,
             "rolloff"_a,
             "dispersion_ps_nm"_a = 0.0,
             "wavelength"_a = 1550e-9);
    bind_stage<clock_recovery>(
        module,
        "clock_recovery",
        "Recovers the symbol clock, and puts out two samples a symbol.")
        .def(py::init(&clock_recovery::make),
             "symbol_rate"_a,
             "sample_rate"_a,
             "rolloff"_a)
        .def("locked", &clock_recovery::locked)
        .def("clock_ppm", &clock_recovery::clock_ppm);
    bind_stage<equalizer>(
        module,
        "equalizer",
        "A blind 2 x 2 FIR equalizer, from two samples a symbol to one.")
        .def(py::init(&make_for_format<equalizer>), "format"_a, "taps"_a = 41)
        .def("locked", &equalizer::locked)
        .def("relative_offset",
             &equalizer::relative_offset,
             "The carrier offset being removed, in symbol rates.");
    bind_stage<iq_corrector>(
        module,
        "iq_corrector",
        "Corrects the transmitter's I/Q distortion, after a tracker.")
        .def(py::init(&make_for_format<iq_corrector>), "format"_a, "taps"_a = 9);
}

} // namespace gr::poltrack::bindings
