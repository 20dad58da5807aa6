// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/lead_in.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

size_t lead_in(dual_in in, size_t n)
{
    constexpr size_t group = 64;
    const auto [in_x, in_y] = simd::energies(in, n);
    const float usual = (in_x + in_y) / static_cast<float>(n);

    // Data is unpolarized: even the weaker axis of its covariance has power.
    jones last{};
    size_t first = 0;
    for (; first + 2 * group <= n; first += group) {
        const jones covariance =
            scaled(simd::outer_sum(in + first, in + first, group), 1 / (usual * group));
        const float power = (covariance[0] + covariance[3]).real();
        if (power > 0.1F && determinant(covariance).real() > 0.06F * power * power) {
            break;
        }
        last = power > 0.1F ? scaled(covariance, 1 / power) : jones{};
    }
    if (first == 0) {
        return 0;
    }
    // The data begins with the first sample that the tone does not explain.
    const size_t end = first + group;
    for (first -= group; first < end; ++first) {
        const point r{ in.x[first], in.y[first] };
        const point explained = product(last, r);
        if (std::norm(r[0] - explained[0]) + std::norm(r[1] - explained[1]) >
            0.2F * usual) {
            break;
        }
    }
    return first - std::min<size_t>(first, 4);
}

} // namespace gr::poltrack::dsp
