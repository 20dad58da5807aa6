// SPDX-License-Identifier: GPL-3.0-or-later

#include "conversions.h"
#include "dsp/core/checks.h"

#include <gnuradio/poltrack/channel.h>
#include <gnuradio/poltrack/deframer.h>
#include <gnuradio/poltrack/demapper.h>
#include <gnuradio/poltrack/framer.h>
#include <gnuradio/poltrack/mapper.h>
#include <gnuradio/poltrack/ser_probe.h>
#include <gnuradio/poltrack/transmitter.h>

namespace gr::poltrack::bindings {
namespace {

void bind_modulation(py::module_& module)
{
    py::class_<modulation>(module, "modulation")
        .def(py::init([](const py::object& format,
                         const std::optional<std::vector<double>>& probabilities) {
                 return to_modulation(format,
                                      probabilities.value_or(std::vector<double>()));
             }),
             "format"_a,
             "probabilities"_a = py::none())
        .def_property_readonly("name", &modulation::name)
        .def_property_readonly("bits_per_symbol", &modulation::bits_per_symbol)
        .def_property_readonly("points",
                               [](const modulation& format) {
                                   const auto points = format.points();
                                   return complex_array(
                                       std::vector<size_t>{ points.size(), 2 },
                                       points.front().data());
                               })
        .def_property_readonly("probabilities",
                               [](const modulation& format) {
                                   const auto values = format.probabilities();
                                   return py::array_t<double>(
                                       static_cast<py::ssize_t>(values.size()),
                                       values.data());
                               })
        .def("__repr__", [](const modulation& format) {
            return "modulation('" + format.name() + "')";
        });
}

void bind_transmitter(py::module_& module)
{
    block_class<transmitter, sync_block, block, basic_block>(module, "transmitter")
        .def(py::init([](const py::object& format,
                         const py::object& seed,
                         bool differential,
                         int64_t polarizations) {
                 return transmitter::make(
                     to_modulation(format), to_seed(seed), differential, polarizations);
             }),
             "format"_a,
             "seed"_a = 0,
             "differential"_a = true,
             "polarizations"_a = 2)
        .def("set_format", &set_format<transmitter>, "format"_a)
        .def(
            "generate",
            [](transmitter& source, int64_t count) {
                const dual_array out(dsp::check_count("count", count, 0),
                                     polarizations_of(source.output_signature()));
                {
                    const py::gil_scoped_release released;
                    source.generate(out.x, out.y, out.size);
                }
                return out.array;
            },
            "count"_a);
}

template <typename Block>
void bind_mapping(py::module_& module, const char* name)
{
    block_class<Block, block, basic_block>(module, name)
        .def(py::init(
                 [](const py::object& format, bool differential, int64_t polarizations) {
                     return Block::make(
                         to_modulation(format), differential, polarizations);
                 }),
             "format"_a,
             "differential"_a = true,
             "polarizations"_a = 2);
}

void bind_framing(py::module_& module)
{
    block_class<framer, block, basic_block>(module, "framer")
        .def(
            py::init([](const py::object& format,
                        bool differential,
                        int64_t period,
                        int64_t preamble,
                        int64_t polarizations) {
                return framer::make(
                    to_modulation(format), differential, period, preamble, polarizations);
            }),
            "format"_a,
            "differential"_a = true,
            "period"_a = 4096,
            "preamble"_a = 20000,
            "polarizations"_a = 2);
    block_class<deframer, block, basic_block>(module, "deframer")
        .def(py::init([](const py::object& format,
                         bool differential,
                         int64_t period,
                         int64_t polarizations) {
                 return deframer::make(
                     to_modulation(format), differential, period, polarizations);
             }),
             "format"_a,
             "differential"_a = true,
             "period"_a = 4096,
             "polarizations"_a = 2)
        .def("locked", &deframer::locked)
        .def("slips", &deframer::slips)
        .def("lost_frames", &deframer::lost_frames);
}

void bind_channel(py::module_& module)
{
    block_class<channel, dual_block>(module, "channel", py::multiple_inheritance())
        .def(py::init([](double symbol_rate,
                         double linewidth,
                         double pol_linewidth,
                         double esn0_db,
                         const py::object& seed,
                         bool random_start,
                         double frequency_offset,
                         double sop_rate,
                         double pdl_db,
                         double fade_db,
                         double fade_frequency,
                         double agc_step_db,
                         double agc_interval,
                         double frequency_ramp,
                         double xy_frequency_offset,
                         double phase_tone,
                         double phase_tone_frequency,
                         double dither,
                         double dither_frequency,
                         int64_t polarizations) {
                 return channel::make(symbol_rate,
                                      linewidth,
                                      pol_linewidth,
                                      esn0_db,
                                      to_seed(seed),
                                      random_start,
                                      frequency_offset,
                                      sop_rate,
                                      pdl_db,
                                      fade_db,
                                      fade_frequency,
                                      agc_step_db,
                                      agc_interval,
                                      frequency_ramp,
                                      xy_frequency_offset,
                                      phase_tone,
                                      phase_tone_frequency,
                                      dither,
                                      dither_frequency,
                                      polarizations);
             }),
             "symbol_rate"_a,
             "linewidth"_a,
             "pol_linewidth"_a,
             "esn0_db"_a,
             "seed"_a = 0,
             "random_start"_a = true,
             "frequency_offset"_a = 0.0,
             "sop_rate"_a = 0.0,
             "pdl_db"_a = 0.0,
             "fade_db"_a = 0.0,
             "fade_frequency"_a = 0.0,
             "agc_step_db"_a = 0.0,
             "agc_interval"_a = 0.0,
             "frequency_ramp"_a = 0.0,
             "xy_frequency_offset"_a = 0.0,
             "phase_tone"_a = 0.0,
             "phase_tone_frequency"_a = 0.0,
             "dither"_a = 0.0,
             "dither_frequency"_a = 0.0,
             "polarizations"_a = 2)
        .def("jones", [](const channel& fibre) { return from_jones(fibre.jones()); })
        .def("set_symbol_rate", &channel::set_symbol_rate, "symbol_rate"_a)
        .def("set_linewidth", &channel::set_linewidth, "linewidth"_a)
        .def("set_pol_linewidth", &channel::set_pol_linewidth, "pol_linewidth"_a)
        .def("set_esn0_db", &channel::set_esn0_db, "esn0_db"_a)
        .def("set_frequency_offset", &channel::set_frequency_offset, "frequency_offset"_a)
        .def("set_sop_rate", &channel::set_sop_rate, "sop_rate"_a)
        .def("set_pdl_db", &channel::set_pdl_db, "pdl_db"_a);
}

// A probe has inputs for the received signal and for the sent one.
size_t probed_polarizations(const ser_probe& probe)
{
    return polarizations_of(probe.input_signature()) / 2;
}

void count(ser_probe& probe, const py::object& samples, const py::object& sent)
{
    const dual_array ours(samples, "samples", probed_polarizations(probe));
    const dual_array theirs(sent, "sent", probed_polarizations(probe));
    if (ours.size != theirs.size) {
        dsp::reject("the length of sent",
                    "that of samples, " + std::to_string(ours.size),
                    theirs.size);
    }
    const py::gil_scoped_release released;
    probe.process(ours.x, ours.y, theirs.x, theirs.y, ours.size);
}

void bind_ser_probe(py::module_& module)
{
    block_class<ser_probe, sync_block, block, basic_block>(module, "ser_probe")
        .def(py::init([](const py::object& format,
                         bool differential,
                         int64_t skip,
                         int64_t window,
                         int64_t max_delay,
                         std::optional<double> unlocked_rate,
                         int64_t polarizations) {
                 return ser_probe::make(to_modulation(format),
                                        differential,
                                        skip,
                                        window,
                                        max_delay,
                                        unlocked_rate,
                                        polarizations);
             }),
             "format"_a,
             "differential"_a = true,
             "skip"_a = 0,
             "window"_a = 100000,
             "max_delay"_a = 4096,
             "unlocked_rate"_a = py::none(),
             "polarizations"_a = 2)
        .def("process", &count, "samples"_a, "sent"_a)
        .def("reset", &ser_probe::reset)
        .def("locked", &ser_probe::locked)
        .def("ser", &ser_probe::ser)
        .def("ser_interval", &ser_probe::ser_interval)
        .def("ber", &ser_probe::ber)
        .def("snr_db",
             [](const ser_probe& probe) {
                 return for_each_polarization(probe.snr_db(),
                                              probed_polarizations(probe));
             })
        .def("gmi", &ser_probe::gmi)
        .def("symbols", &ser_probe::symbols)
        .def("errors", &ser_probe::errors)
        .def("bit_errors", &ser_probe::bit_errors)
        .def("slips", &ser_probe::slips)
        .def("delay", &ser_probe::delay);
}

} // namespace

void bind_link(py::module_& module)
{
    bind_modulation(module);
    bind_transmitter(module);
    bind_mapping<mapper>(module, "mapper");
    bind_mapping<demapper>(module, "demapper");
    bind_framing(module);
    bind_channel(module);
    bind_ser_probe(module);
}

} // namespace gr::poltrack::bindings
