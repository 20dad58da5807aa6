// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/silent_symbols.h"

namespace gr::poltrack::dsp {

size_t silent_symbols(const dual_view& symbols,
                      const receiver_design& design,
                      const std::array<size_t, 2>& levels,
                      bool first)
{
    // In nats. It is worse to lose a symbol than to keep one of noise.
    constexpr double price_of_silence = 6;
    const size_t n = std::min(symbols.size(), most_silent_symbols);
    std::vector<double> sums{ 0 };
    for (size_t count = 1; count <= n; ++count) {
        const size_t k = first ? count - 1 : symbols.size() - count;
        double sum = sums.back();
        for (size_t p = 0; p < design.polarizations; ++p) {
            const symbol_density& density = design.densities[levels[p]];
            const float power = std::norm(symbols.data()[p][k]);
            const float both = 1 + density.noise();
            // Both likelihoods are against a Gaussian signal.
            sum += std::log(both / density.noise()) - power / density.noise() +
                   power / both - density.ring_at(power / both).contrast;
        }
        sums.push_back(sum);
    }
    const double likely = *std::max_element(sums.begin(), sums.end()) - price_of_silence;
    return static_cast<size_t>(std::find_if(sums.begin(), sums.end(), [&](double sum) { return !(sum < likely); }) - sums.begin());
}

} // namespace gr::poltrack::dsp
