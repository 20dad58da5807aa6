// SPDX-License-Identifier: GPL-3.0-or-later

#include "conversions.h"
#include "dsp/core/sample_conversion.h"
#include "dsp/estimate/format_fit.h"
#include "dsp/link/error_counter.h"
#include "dsp/link/experiment.h"
#include "dsp/modem/slicer.h"
#include "dsp/modem/soft_bits.h"
#include "dsp/simd/dispatch.h"

namespace gr::poltrack::bindings {
namespace {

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

    //! The values that one polarization can take, in the order of their labels if the
    //! format is separable.
    complex_array points_2d() const
    {
        const std::vector<dsp::sample>& values = format().points_2d().values();
        return complex_array(static_cast<py::ssize_t>(values.size()), values.data());
    }

private:
    dsp::slicer d_slicer;
};

//! One link's row of `run_links`, for a receiver that ran in Python.
py::dict score_arrays(const modulation& format,
                      bool differential,
                      const py::object& recovered,
                      const py::object& sent,
                      bool blind,
                      bool as_sent,
                      uint64_t seed,
                      size_t bin,
                      bool information)
{
    const dual_array ours(recovered, "recovered");
    const dual_array theirs(sent, "sent");
    if (ours.size != theirs.size || ours.size == 0 ||
        ours.size % dsp::error_counter::block != 0) {
        throw py::value_error(
            "recovered and sent must be of one length, a multiple of 256");
    }
    dsp::experiment plan;
    plan.format = format.tables();
    plan.differential = differential;
    plan.blind = blind;
    plan.as_sent = as_sent;
    plan.first_seed = seed;
    plan.symbols = ours.size;
    plan.bin = bin;
    plan.information =
        information ? dsp::information_effort::sampled : dsp::information_effort::sparse;
    dsp::link_result result;
    {
        const py::gil_scoped_release released;
        result = dsp::score_link(plan, { ours.x, ours.y }, { theirs.x, theirs.y });
    }
    return py::dict("errors"_a = result.total.errors,
                    "bit_errors"_a = result.total.bit_errors,
                    "slips"_a = result.total.slips,
                    "block_squares"_a = result.total.squared_block_errors,
                    "block_bit_squares"_a = result.total.squared_block_bit_errors,
                    "information"_a = result.information.bits,
                    "information_symbols"_a = result.information.symbols,
                    "entropy"_a = dsp::entropy_of(*plan.format),
                    "bins"_a = result.binned_errors);
}

//! Whether both channels hold this type. If so, they are paired.
template <typename Code>
bool pair_as(const py::array& in_phase, const py::array& quadrature, gr_complex* out)
{
    using codes = py::array_t<Code, py::array::c_style>;
    if (!py::isinstance<codes>(in_phase) || !py::isinstance<codes>(quadrature)) {
        return false;
    }
    const auto* i = static_cast<const Code*>(in_phase.data());
    const auto* q = static_cast<const Code*>(quadrature.data());
    const auto count = static_cast<size_t>(in_phase.size());
    const py::gil_scoped_release released;
    dsp::pair_channels(i, q, out, count);
    return true;
}

void pair_rows(const py::array& in_phase,
               const py::array& quadrature,
               py::array_t<gr_complex, py::array::c_style> out)
{
    if (in_phase.size() != out.size() || quadrature.size() != out.size()) {
        throw py::value_error("the channels must be of one length");
    }
    gr_complex* to = out.mutable_data();
    if (!pair_as<int8_t>(in_phase, quadrature, to) &&
        !pair_as<int16_t>(in_phase, quadrature, to) &&
        !pair_as<float>(in_phase, quadrature, to)) {
        throw py::type_error("the channels must both be int8, int16 or float32");
    }
}

} // namespace

// What the package's own Python, tests and benchmarks need of the kernels.
void bind_internals(py::module_& module)
{
    py::class_<decider>(module, "decider")
        .def(py::init<const modulation&>())
        .def("labels", &decider::labels)
        .def_property_readonly(
            "probabilities",
            [](const decider& self) { return self.format().probabilities(); })
        .def_property_readonly("points_2d", &decider::points_2d)
        .def_property_readonly(
            "entropy", [](const decider& self) { return dsp::entropy_of(self.format()); })
        .def_property_readonly(
            "separable", [](const decider& self) { return self.format().separable(); })
        .def_property_readonly(
            "ambiguity", [](const decider& self) { return self.format().ambiguity(); });
    module.def("score_link",
               &score_arrays,
               "format"_a,
               "differential"_a,
               "recovered"_a,
               "sent"_a,
               "blind"_a = false,
               "as_sent"_a = false,
               "seed"_a = 0,
               "bin"_a = 0,
               "information"_a = false);
    module.def(
        "format_of",
        [](const py::object& symbols, double noise) {
            const dual_array rows(symbols, "symbols");
            return dsp::format_identifier(
                       { { rows.x, rows.y }, rows.size }, 2, noise, false)
                .ranking()[0]
                .name;
        },
        "symbols"_a,
        "noise"_a = 0.0);
    module.def(
        "pair_channels", &pair_rows, "in_phase"_a, "quadrature"_a, "out"_a.noconvert());
    module.def("simd_targets", &dsp::simd::available_targets);
    module.def("use_simd_target", &dsp::simd::use_target, "name"_a);
}

} // namespace gr::poltrack::bindings
