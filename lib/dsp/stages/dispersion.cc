// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/dispersion.h"

#include "dsp/core/checks.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

dispersion::dispersion(double sample_rate,
                       double dispersion_ps_nm,
                       double dgd,
                       double dgd_angle,
                       double wavelength,
                       const passband& band)
{
    // In samples. The taps reach this far beyond the delays, and a quarter of those more.
    constexpr double tail = 100;
    constexpr double longest_dgd = 1e4;
    const chromatic_dispersion fibre(
        dispersion_ps_nm, wavelength, check_positive("sample_rate", sample_rate));
    const double delay =
        check_range("dgd", dgd, 0.0, longest_dgd / sample_rate) * sample_rate / 2;
    const auto reach =
        static_cast<size_t>(tail + 1.25 * (fibre.reach(0.5) + delay + band.reach()));
    const sample slow(
        std::polar(1.0, check_range("dgd_angle", dgd_angle, -2 * pi, 2 * pi)));
    d_axes = { slow.real(), slow.imag(), -slow.imag(), slow.real() };

    size_t hop = 0;
    for (size_t p = 0; p < 2; ++p) {
        const double later = p == 0 ? delay : -delay;
        d_taps[p] = taps_from_response(reach, [&](double f) {
            return std::polar(band.gain(f), fibre.phase(f) - 2 * pi * f * later);
        });
        d_filters[p] = std::make_unique<filter::kernel::fft_filter_ccc>(1, d_taps[p]);
        hop = static_cast<size_t>(d_filters[p]->set_taps(d_taps[p]));
    }
    set_shape({ hop, hop });
    d_scratch.resize(4 * hop);
}

// The filter is causal, so it is fed half its length ahead. That much must go in first.
void dispersion::train(const dual_view& in)
{
    for (size_t p = 0; p < 2; ++p) {
        d_filters[p]->set_taps(d_taps[p]); // clears its memory
    }
    filter_block(in.read(-static_cast<int64_t>(block()), 2 * block()));
}

dual_out dispersion::filter_block(dual_in in)
{
    const dual_out rotated{ d_scratch.data(), &d_scratch[block()] };
    const dual_out filtered = rotated + 2 * block();
    simd::transform(d_axes, in + d_taps[0].size() / 2, rotated, block());
    for (size_t p = 0; p < 2; ++p) {
        d_filters[p]->filter(static_cast<int>(block()), rotated[p], filtered[p]);
    }
    return filtered;
}

void dispersion::run(const dual_view& in)
{
    simd::transform(adjoint(d_axes),
                    filter_block(in.read(0, 2 * block())),
                    emit(in.size()),
                    in.size());
}

} // namespace gr::poltrack::dsp
