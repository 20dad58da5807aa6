// SPDX-License-Identifier: GPL-3.0-or-later

#include "conversions.h"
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
    module.def("simd_targets", &dsp::simd::available_targets);
    module.def("use_simd_target", &dsp::simd::use_target, "name"_a);
}

} // namespace gr::poltrack::bindings
