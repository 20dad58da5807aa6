// SPDX-License-Identifier: GPL-3.0-or-later

#include "blocks/receiver_block.h"
#include "blocks/sample_tap.h"
#include "stage_runner.h"

#include <gnuradio/hier_block2.h>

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
        receiver, x, x + n * (receiver.inputs() - 1), n, last, receiver.outputs());
}

receiver_block::sptr make_receiver(const std::optional<modulation>& format,
                                   std::optional<double> symbol_rate,
                                   double sample_rate,
                                   std::optional<double> rolloff,
                                   std::optional<double> dispersion_ps_nm,
                                   double wavelength,
                                   const std::vector<double>& skews,
                                   std::optional<double> frequency_offset,
                                   int64_t taps,
                                   std::optional<int64_t> polarizations,
                                   int64_t inputs,
                                   bool correct_iq,
                                   const pilots* frame,
                                   const py::list& trackers,
                                   bool partial_frame,
                                   std::optional<int64_t> max_latency,
                                   const std::optional<dsp::band_fold>& fold)
{
    return receiver_block::make(
        { sample_rate,
          format,
          symbol_rate,
          rolloff,
          dispersion_ps_nm,
          frequency_offset,
          polarizations,
          inputs,
          wavelength,
          skews,
          taps,
          correct_iq,
          frame != nullptr ? std::make_shared<pilots>(*frame) : nullptr,
          max_latency },
        trackers.cast<std::vector<std::shared_ptr<tracking_block>>>(),
        partial_frame,
        fold);
}

py::object as_dictionary(const std::optional<pilot_status>& pilots)
{
    if (!pilots) {
        return py::none();
    }
    return py::dict("frames"_a = pilots->frames,
                    "lost_frames"_a = pilots->lost_frames,
                    "slips"_a = pilots->slips,
                    "snr_db"_a = pilots->snr_db,
                    "scale"_a = pilots->scale,
                    "y_delay"_a = pilots->y_delay);
}

py::object as_dictionary(const std::optional<mirror_status>& mirror)
{
    if (!mirror) {
        return py::none();
    }
    return py::dict("frequency_offset"_a = mirror->frequency_offset,
                    "image_db"_a = mirror->image_db);
}

py::dict as_dictionary(const receiver_status& status)
{
    const py::dict measurements;
    for_each_measurement(status.measurements,
                         [&](const std::string& name, const auto& value) {
                             measurements[name.c_str()] = value;
                         });
    return py::dict(
        "locked"_a = status.locked,
        "cause"_a = status.locked ? std::nullopt : std::optional(status.cause),
        "warnings"_a = status.warnings,
        "format"_a = status.format,
        "entropy"_a = status.entropy,
        "polarizations"_a = status.polarizations,
        "symbol_rate"_a = status.symbol_rate,
        "sample_rate"_a = status.sample_rate,
        "rolloff"_a = status.rolloff,
        "dispersion_ps_nm"_a = status.dispersion_ps_nm,
        "estimated"_a = status.estimated,
        "frequency_offset"_a = status.frequency_offset,
        "clock_ppm"_a = status.clock_ppm,
        "snr_db"_a = status.locked ? std::optional(status.snr_db) : std::nullopt,
        "measurements"_a = measurements,
        "pilots"_a = as_dictionary(status.pilots),
        "carrier_count"_a = status.carrier_count,
        "mirror"_a = as_dictionary(status.mirror));
}

py::dict details_of(const receiver_block& receiver)
{
    const receiver_details details = receiver.details();
    return py::dict("clock_found"_a = details.clock_found,
                    "frequency_offset"_a = details.frequency_offset,
                    "filter_offset"_a = details.filter_offset,
                    "clock_ppm"_a = details.clock_ppm,
                    "pol_linewidth"_a = details.pol_linewidth,
                    "tracked_offset"_a = details.tracked_offset,
                    "tracked_pdl_db"_a = details.tracked_pdl_db,
                    "jones"_a = from_jones(details.jones),
                    "gain"_a = details.gain,
                    "order"_a = details.wiring.order,
                    "conjugated"_a = details.wiring.conjugated);
}

template <typename Item>
py::array_t<Item> as_vector(const std::vector<Item>& items)
{
    return py::array_t<Item>(static_cast<py::ssize_t>(items.size()), items.data());
}

py::tuple take_channel_log(receiver_block& receiver)
{
    dsp::channel_log log;
    {
        const py::gil_scoped_release released;
        log = receiver.take_channel_log();
    }
    return py::make_tuple(as_vector(log.records), as_vector(log.excerpts));
}

// A hierarchical block keeps both ends of each connection alive. So it gets a pointer to
// itself that owns nothing, or it would never be freed.
void forward_messages(const basic_block_sptr& source,
                      const std::string& port,
                      hier_block2& owner)
{
    owner.msg_connect(source, port, basic_block_sptr(basic_block_sptr(), &owner), port);
}

complex_array as_array(const std::vector<std::vector<gr_complex>>& rows)
{
    complex_array array(
        std::vector<size_t>{ rows.size(), rows.empty() ? 0 : rows[0].size() });
    gr_complex* to = array.mutable_data();
    {
        const py::gil_scoped_release released;
        for (const std::vector<gr_complex>& row : rows) {
            to = std::copy(row.begin(), row.end(), to);
        }
    }
    return array;
}

py::object input_faults_of(const receiver_block& receiver, size_t frequencies)
{
    const auto faults = receiver.input_faults(frequencies);
    if (!faults) {
        return py::none();
    }
    return py::dict("tones"_a = as_vector(faults->tones),
                    "direct"_a = as_array(faults->direct),
                    "image"_a = as_array(faults->image),
                    "spread"_a = faults->spread);
}

py::tuple take_from(sample_tap& tap)
{
    const sample_tap::batch& taken = tap.take();
    return py::make_tuple(as_array(taken.rows), taken.gaps, taken.skipped, taken.last);
}

} // namespace

void bind_receiver(py::module_& module)
{
    PYBIND11_NUMPY_DTYPE(dsp::channel_record,
                         symbol,
                         elapsed,
                         position,
                         cycles,
                         offset,
                         split,
                         gains,
                         undoing);
    PYBIND11_NUMPY_DTYPE(dsp::block_excerpt, record, samples, symbols, pilots);
    PYBIND11_NUMPY_DTYPE(dsp::cancelled_tone, frequency, power, passed);
    const py::call_guard<py::gil_scoped_release> may_wait;
    const py::class_<held_lock> opaque(module, "_held_lock");
    module.def("_forward_messages", &forward_messages, "source"_a, "port"_a, "owner"_a);
    block_class<sample_tap, sync_block, block, basic_block>(module, "_sample_tap")
        .def(py::init([](int64_t inputs, size_t capacity, double sample_rate) {
                 return gnuradio::make_block_sptr<sample_tap>(
                     inputs, capacity, sample_rate);
             }),
             "inputs"_a,
             "capacity"_a,
             "sample_rate"_a)
        .def("take", &take_from)
        .def("newest",
             [](sample_tap& self, size_t count) { return as_array(self.newest(count)); })
        .def("set_sample_rate", &sample_tap::set_sample_rate);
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
             "pilots"_a,
             "trackers"_a,
             "partial_frame"_a,
             "max_latency"_a,
             "fold"_a)
        .def("process", &process_receiver, "samples"_a, "last"_a = false)
        .def("delay", [](const receiver_block& self) { return self.delay(); })
        .def("locked", [](const receiver_block& self) { return self.locked(); })
        .def("status",
             [](const receiver_block& self) { return as_dictionary(self.status()); })
        .def("last_lock",
             [](const receiver_block& self) {
                 const auto status = self.last_lock();
                 return status ? std::optional(as_dictionary(*status)) : std::nullopt;
             })
        .def("details", &details_of)
        .def("set_format",
             [](receiver_block& self, const std::optional<modulation>& value) {
                 self.set_format(value);
             })
        .def("set_symbol_rate",
             [](receiver_block& self, std::optional<double> value) {
                 self.set_symbol_rate(value);
             })
        .def("set_sample_rate",
             [](receiver_block& self, double value) { self.set_sample_rate(value); })
        .def("set_rolloff",
             [](receiver_block& self, std::optional<double> value) {
                 self.set_rolloff(value);
             })
        .def("set_dispersion_ps_nm",
             [](receiver_block& self, std::optional<double> value) {
                 self.set_dispersion_ps_nm(value);
             })
        .def("set_frequency_offset",
             [](receiver_block& self, std::optional<double> value) {
                 self.set_frequency_offset(value);
             })
        .def("input_faults", &input_faults_of)
        .def("interrupt", &receiver_block::interrupt, may_wait)
        .def("renew_search", &receiver_block::renew_search, may_wait)
        .def("held_lock", &receiver_block::hold_last_lock)
        .def("presume", &receiver_block::presume, may_wait)
        .def("segments", &receiver_block::segments, may_wait)
        .def("log_channel",
             &receiver_block::log_channel,
             "records"_a,
             "excerpts"_a,
             may_wait)
        .def("take_channel_log", &take_channel_log);
}

} // namespace gr::poltrack::bindings
