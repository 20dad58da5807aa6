// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/silent_symbols.h"

namespace gr::poltrack::dsp {
namespace {

//! The log-likelihood ratio of noise alone against a Gaussian signal, as the contrasts
//! are.
double contrast_of_silence(const symbol_density& density, sample symbol)
{
    const float both = 1 + density.noise();
    return std::log(both / density.noise()) -
           std::norm(symbol) * (1 / density.noise() - 1 / both);
}

//! The length of the run from one end that is no signal, from each symbol's evidence for
//! that.
template <typename Evidence>
size_t likely_run(size_t longest, size_t polarizations, const Evidence& evidence)
{
    // In nats. It is worse to lose a symbol than to keep one of noise.
    constexpr double price_of_a_loss = 6;
    std::vector<double> sums{ 0 };
    for (size_t k = 0; k < longest; ++k) {
        sums.push_back(sums.back() + evidence(0, k) +
                       (polarizations == 2 ? evidence(1, k) : 0));
    }
    const double likely = *std::max_element(sums.begin(), sums.end()) - price_of_a_loss;
    const auto first_likely = std::find_if(
        sums.begin(), sums.end(), [&](double sum) { return !(sum < likely); });
    return static_cast<size_t>(first_likely - sums.begin());
}

} // namespace

size_t silent_symbols(const dual_view& symbols,
                      const receiver_design& design,
                      const std::array<size_t, 2>& levels)
{
    return likely_run(
        std::min(symbols.size(), most_silent_symbols),
        design.polarizations,
        [&](size_t p, size_t k) {
            const symbol_density& density = design.densities[levels[p]];
            const sample symbol = symbols.data()[p][k];
            return contrast_of_silence(density, symbol) -
                   density.ring_at(std::norm(symbol) / (1 + density.noise())).contrast;
        });
}

size_t stray_symbols(const dual_view& symbols,
                     const receiver_design& design,
                     const std::array<size_t, 2>& levels)
{
    // The lock machine notices a longer run by itself.
    constexpr size_t longest = 480;
    return likely_run(
        std::min(symbols.size(), longest), design.polarizations, [&](size_t p, size_t k) {
            const symbol_density& density = design.densities[levels[p]];
            const sample* symbol = symbols.data()[p] + (symbols.size() - 1 - k);
            // It is silence or as loud as the signal, with even chances.
            const double other =
                std::log((1 + std::exp(contrast_of_silence(density, *symbol))) / 2);
            return other - density.evaluate(symbol, 1, nullptr, 1).contrast;
        });
}

} // namespace gr::poltrack::dsp
