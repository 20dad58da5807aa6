// SPDX-License-Identifier: GPL-3.0-or-later

#include "conversions.h"
#include "dsp/core/checks.h"
#include "dsp/estimate/noise_curve.h"
#include "dsp/link/experiment.h"
#include "dsp/simd/dispatch.h"

#include <gnuradio/poltrack/dual_block.h>

namespace gr::poltrack::bindings {
namespace {

using chain = std::vector<std::shared_ptr<dual_block>>;

dsp::receiver_under_test as_receiver(const chain& blocks)
{
    dsp::receiver_under_test receiver;
    receiver.reset = [&blocks] {
        for (const auto& stage : blocks) {
            stage->reset();
        }
    };
    receiver.process = [&blocks](dsp::dual_out samples, size_t n) {
        for (const auto& stage : blocks) {
            stage->process(samples.x, samples.y, samples.x, samples.y, n);
        }
    };
    for (const auto& stage : blocks) {
        receiver.delay += stage->delay();
    }
    return receiver;
}

//! `link` is a Link of the Python package. Without blocks, the tracker runs in SIMD
//! lanes.
py::list run_links(const py::object& link,
                   const std::optional<chain>& blocks,
                   bool blind,
                   uint64_t first_seed,
                   size_t links,
                   size_t skip,
                   size_t symbols,
                   size_t bin)
{
    if (links % 16 != 0 || skip % 256 != 0 || symbols % 256 != 0 || symbols == 0) {
        throw py::value_error(
            "links must be a multiple of 16, and skip and symbols of 256");
    }
    const auto value = [&](const char* name) { return link.attr(name).cast<double>(); };
    const dsp::experiment plan{ link.attr("modulation").cast<modulation>().tables(),
                                link.attr("differential").cast<bool>(),
                                { value("symbol_rate"),
                                  value("linewidth"),
                                  value("pol_linewidth"),
                                  value("esn0_db"),
                                  value("frequency_offset"),
                                  value("sop_rate"),
                                  value("pdl_db") },
                                blind,
                                first_seed,
                                links,
                                skip,
                                symbols,
                                bin };
    std::vector<dsp::link_result> results;
    {
        const py::gil_scoped_release released;
        results = blocks ? dsp::run_links(plan, as_receiver(*blocks))
                         : dsp::run_links_in_lanes(plan);
    }
    py::list rows;
    for (const auto& [total, binned] : results) {
        rows.append(
            py::dict("errors"_a = total.errors,
                     "bit_errors"_a = total.bit_errors,
                     "slips"_a = total.slips,
                     "block_squares"_a = total.squared_block_errors,
                     "bins"_a = py::array_t<uint32_t>(
                         static_cast<py::ssize_t>(binned.size()), binned.data())));
    }
    return rows;
}

//! Decisions on arrays.
class decider
{
public:
    explicit decider(const modulation& format) : d_slicer(format.tables()) {}

    const dsp::constellation& format() const { return d_slicer.format(); }

    py::array_t<uint32_t> labels(const py::object& samples)
    {
        const dual_array in(samples, "samples");
        py::array_t<uint32_t> result(static_cast<py::ssize_t>(in.size));
        uint32_t* out = result.mutable_data();
        for (size_t k = 0; k < in.size; ++k) {
            out[k] = format().label_of(d_slicer.decide(in.x[k], in.y[k])).value_or(0);
        }
        return result;
    }

    double noise_power(double decision_error) const
    {
        return dsp::noise_curve(d_slicer.shared_format()).at(decision_error).noise;
    }

private:
    dsp::slicer d_slicer;
};

} // namespace

// What the package's own Python, tests and benchmarks need of the kernels.
void bind_internals(py::module_& module)
{
    py::class_<decider>(module, "decider")
        .def(py::init<const modulation&>())
        .def("labels", &decider::labels)
        .def("noise_power", &decider::noise_power)
        .def_property_readonly(
            "separable", [](const decider& self) { return self.format().separable(); })
        .def_property_readonly(
            "ambiguity", [](const decider& self) { return self.format().ambiguity(); });
    module.def("simd_targets", &dsp::simd::available_targets);
    module.def("use_simd_target", &dsp::simd::use_target, "name"_a);
    module.def("confidence_interval", &dsp::confidence_interval);
    module.def("error_dispersion", &dsp::variance_inflation_of);
    module.def("run_links",
               &run_links,
               "link"_a,
               "blocks"_a,
               "blind"_a,
               "first_seed"_a,
               "links"_a,
               "skip"_a,
               "symbols"_a,
               "bin"_a);
}

} // namespace gr::poltrack::bindings
