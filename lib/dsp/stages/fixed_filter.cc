// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/fixed_filter.h"

namespace gr::poltrack::dsp {

fixed_filter::fixed_filter(size_t reach,
                           const std::function<widely_linear_gain(double)>& gain,
                           sample constant,
                           const std::vector<tone>& tones)
    : d_filter(reach, 1),
      d_response(d_filter.tabulate(0, 0, 1, gain)),
      d_constant(constant),
      d_filtered(d_filter.hop())
{
    set_shape({ d_filter.hop(), d_filter.margin() });
    for (const tone& each : tones) {
        d_tones.emplace_back(oscillator(), each.amplitude)
            .first.set_frequency(each.frequency);
    }
}

void fixed_filter::train(const dual_view& /*in*/)
{
    for (auto& [source, amplitude] : d_tones) {
        source.restart();
    }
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
    for (auto& [source, amplitude] : d_tones) {
        for (size_t k = 0; k < n; ++k) {
            const sample value =
                std::polar(amplitude, static_cast<float>(source.radians()));
            out.x[k] += value;
            out.y[k] += value;
            source.advance();
        }
    }
}

} // namespace gr::poltrack::dsp
