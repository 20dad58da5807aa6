// SPDX-License-Identifier: GPL-3.0-or-later

#include "conversions.h"
#include "dsp/simd/dispatch.h"

namespace gr::poltrack::bindings {

// What the package's own Python, tests and benchmarks need of the kernels.
void bind_internals(py::module_& module)
{
    module.def("simd_targets", &dsp::simd::available_targets);
    module.def("use_simd_target", &dsp::simd::use_target, "name"_a);
}

} // namespace gr::poltrack::bindings
