// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/fixed_filter.h"

namespace gr::poltrack::dsp {

fixed_filter::fixed_filter(size_t reach,
                           const std::function<widely_linear_gain(double)>& gain,
                           sample constant)
    : d_filter(reach, 1),
      d_response(d_filter.tabulate(0, 0, 1, gain)),
      d_constant(constant),
      d_filtered(d_filter.hop())
{
    set_shape({ d_filter.hop(), d_filter.margin() });
}

void fixed_filter::run(const dual_view& in)
{
    const size_t n = in.size();
    d_filter.filter(d_response, in, {}, d_filtered.data());
    const dual_out out = emit(n);
    for (size_t p = 0; p < 2; ++p) {
        const sample* filtered = d_filtered.data()[p];
        std::transform(filtered,
                       filtered + n,
                       out[p],
                       [added = d_constant](sample value) { return value + added; });
    }
}

} // namespace gr::poltrack::dsp
