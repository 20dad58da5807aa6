// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/silent_symbols.h"

namespace gr::poltrack::dsp {

size_t silent_symbols(const dual_view& symbols,
                      const receiver_design& design,
                      const std::array<size_t, 2>& levels,
                      bool first)
{
    // In nats. It is worse to lose a symbol than to keep one of noise.
    constexpr double price_of_silence = 7;
    const size_t n = std::min(symbols.size(), most_silent_symbols);
    double sum = 0;
    double most = price_of_silence;
    size_t silent = 0;
    for (size_t count = 1; count <= n; ++count) {
        const size_t k = first ? count - 1 : symbols.size() - count;
        for (size_t p = 0; p < design.polarizations; ++p) {
            const symbol_density& density = design.densities[levels[p]];
            const float power = std::norm(symbols.data()[p][k]);
            const float both = 1 + density.noise();
            // Both likelihoods are against a Gaussian signal.
            sum += std::log(both / density.noise()) - power / density.noise() +
                   power / both - density.ring_at(power / both).contrast;
        }
        if (sum > most) {
            most = sum;
            silent = count;
        }
    }
    return silent;
}

} // namespace gr::poltrack::dsp
