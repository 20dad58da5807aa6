// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/core/checks.h"
#include "stage_runner.h"

#include <gnuradio/poltrack/emulator_stages.h>
#include <gnuradio/poltrack/receiver_stages.h>

namespace gr::poltrack::bindings {
namespace {

complex_array process_stage(stage_block& stage, const py::object& samples, bool last)
{
    const size_t rows = polarizations_of(stage.input_signature());
    const dual_array in(samples, "samples", rows);
    return run_stage(stage, in.x, in.y, in.size, last, rows);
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

//! Reads a list of short sequences. `read` throws for a row that is not of its `form`.
template <typename Read>
auto to_rows(const py::object& rows, const char* name, const char* form, Read read)
{
    std::vector<decltype(read(py::tuple()))> result;
    try {
        for (const py::sequence& row : rows.cast<std::vector<py::sequence>>()) {
            result.push_back(read(py::tuple(row)));
        }
    } catch (const std::exception&) {
        dsp::reject(name, std::string("a list of ") + form, std::string(py::repr(rows)));
    }
    return result;
}

double to_real(const py::object& value)
{
    // NumPy's complex numbers would lose their imaginary part in silence.
    if (!py::isinstance(value, py::module_::import("numbers").attr("Real"))) {
        throw py::cast_error();
    }
    return value.cast<double>();
}

iq_impairment::echo to_echo(const py::tuple& row)
{
    if (row.size() > 4) {
        throw py::cast_error();
    }
    return { to_real(row[0]),
             to_real(row[1]),
             row.size() > 2 ? to_real(row[2]) : 0,
             row.size() > 3 && !row[3].is_none() ? row[3].cast<std::string>() : "" };
}

iq_impairment::spur to_spur(const py::tuple& row)
{
    if (row.size() > 2) {
        throw py::cast_error();
    }
    return { to_real(row[0]), to_real(row[1]) };
}

iq_impairment::sptr make_iq_impairment(double sample_rate,
                                       const std::vector<double>& skews,
                                       double quadrature_deg,
                                       double imbalance_db,
                                       std::optional<double> carrier_leak_db,
                                       std::optional<double> bandwidth,
                                       std::optional<double> q_bandwidth,
                                       const py::object& echoes,
                                       const py::object& spurs,
                                       int64_t polarizations)
{
    return iq_impairment::make(
        sample_rate,
        skews,
        quadrature_deg,
        imbalance_db,
        carrier_leak_db,
        bandwidth,
        q_bandwidth,
        to_rows(echoes, "echoes", "(delay, level_db[, phase_deg[, tributary]])", to_echo),
        to_rows(spurs, "spurs", "(frequency, level_db)", to_spur),
        polarizations);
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
             "clock_ppm"_a = 0.0,
             "jitter"_a = 0.0,
             "jitter_frequency"_a = 0.0,
             "polarizations"_a = 2,
             "frequency_offset"_a = 0.0);
    bind_stage<dispersion>(module, "dispersion")
        .def(py::init(&dispersion::make),
             "sample_rate"_a,
             "dispersion_ps_nm"_a = 0.0,
             "dgd"_a = 0.0,
             "dgd_angle"_a = std::atan(1.0),
             "wavelength"_a = 1550e-9,
             "passband"_a = py::none(),
             "passband_order"_a = 4.0,
             "passband_offset"_a = 0.0,
             "polarizations"_a = 2);
    bind_stage<iq_impairment>(module, "iq_impairment")
        .def(py::init(&make_iq_impairment),
             "sample_rate"_a,
             "skews"_a = std::vector<double>(4),
             "quadrature_deg"_a = 0.0,
             "imbalance_db"_a = 0.0,
             "carrier_leak_db"_a = py::none(),
             "bandwidth"_a = py::none(),
             "q_bandwidth"_a = py::none(),
             "echoes"_a = py::tuple(),
             "spurs"_a = py::tuple(),
             "polarizations"_a = 2);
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
