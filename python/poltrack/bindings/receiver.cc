// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/receiver_block.h"
#include "stage_runner.h"

#include <gnuradio/hier_block2.h>
#include <gnuradio/poltrack/pilots.h>

namespace gr::poltrack::bindings {
namespace {

//! The samples have a row for each input, which the caller has checked.
complex_array
process_receiver(receiver_block& receiver, const complex_array& samples, bool last)
{
    if (samples.ndim() != 2 ||
        static_cast<size_t>(samples.shape(0)) != receiver.inputs()) {
        throw py::value_error("samples must have one row for each input");
    }
    const auto n = static_cast<size_t>(samples.shape(1));
    const gr_complex* x = samples.data();
    return run_stage(
        receiver, x, x + n * (receiver.inputs() - 1), n, last, receiver.polarizations());
}

receiver_block::sptr make_receiver(const modulation& format,
                                   double symbol_rate,
                                   double sample_rate,
                                   double rolloff,
                                   double dispersion_ps_nm,
                                   double wavelength,
                                   const std::vector<double>& skews,
                                   std::optional<double> frequency_offset,
                                   int64_t taps,
                                   int64_t polarizations,
                                   int64_t inputs,
                                   bool correct_iq,
                                   bool tracked,
                                   const pilots* frame)
{
    return receiver_block::make({ format.tables(),
                                  symbol_rate,
                                  sample_rate,
                                  rolloff,
                                  dispersion_ps_nm,
                                  wavelength,
                                  skews,
                                  frequency_offset,
                                  taps,
                                  polarizations,
                                  inputs,
                                  correct_iq,
                                  true,
                                  tracked,
                                  frame != nullptr ? frame->frame() : nullptr });
}

// A hierarchical block keeps both ends of each connection alive. So it gets a pointer to
// itself that owns nothing, or it would never be freed.
void forward_messages(const basic_block_sptr& source,
                      const std::string& port,
                      hier_block2& owner)
{
    owner.msg_connect(source, port, basic_block_sptr(basic_block_sptr(), &owner), port);
}

} // namespace

void bind_receiver(py::module_& module)
{
    module.def("_forward_messages", &forward_messages, "source"_a, "port"_a, "owner"_a);
    block_class<receiver_block, stage_block>(
        module, "_receiver_block", py::multiple_inheritance())
        .def(py::init(&make_receiver),
             "format"_a,
             "symbol_rate"_a,
             "sample_rate"_a,
             "rolloff"_a,
             "dispersion_ps_nm"_a,
             "wavelength"_a,
             "skews"_a,
             "frequency_offset"_a,
             "taps"_a,
             "polarizations"_a,
             "inputs"_a,
             "correct_iq"_a,
             "tracked"_a,
             "pilots"_a)
        .def("process", &process_receiver, "samples"_a, "last"_a = false)
        .def("delay", &receiver_block::delay)
        .def("locked", &receiver_block::locked)
        .def("aided", &receiver_block::aided)
        .def("clock_found", &receiver_block::clock_found)
        .def("frequency_offset", &receiver_block::frequency_offset)
        .def("filter_offset", &receiver_block::filter_offset)
        .def("clock_ppm", &receiver_block::clock_ppm)
        .def("measurements", &receiver_block::measurements)
        .def("diagnosis", &receiver_block::diagnosis)
        .def("tracker_estimates", &receiver_block::tracker_estimates)
        .def("jones", &receiver_block::jones)
        .def("gain", &receiver_block::gain)
        .def("set_format", &receiver_block::set_format)
        .def("response", &receiver_block::response)
        .def("segments", &receiver_block::segments)
        .def("record_channel", &receiver_block::record_channel)
        .def("take_channel_records", &receiver_block::take_channel_records);
}

} // namespace gr::poltrack::bindings
