// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/pattern_period.h"

#include "dsp/core/pauli.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

size_t distinct_symbols(const dual_view& samples)
{
    const size_t symbols = samples.size() / 2;
    // Shorter lags are the pulse's own, and longer patterns are as good as random.
    constexpr size_t shortest = 15;
    constexpr size_t longest = 2048;
    // Over this many symbols, chance gives a correlation of 0.06, and a pattern at 0 dB
    // gives 0.5.
    constexpr size_t compared = 256;
    constexpr float repeating = 0.4F;
    const size_t first =
        std::min<size_t>(symbols / 4, longest); // after the record's edge
    const auto at = [&](size_t lag) {
        return samples.read(static_cast<int64_t>(2 * (first + lag)), 2 * compared);
    };
    const auto correlation = [&](size_t lag) {
        return std::abs(trace(simd::outer_sum(at(lag), at(0), 2 * compared)));
    };
    const float power = first + compared <= symbols ? correlation(0) : 0;
    for (size_t lag = shortest; lag <= longest && first + lag + compared <= symbols;
         ++lag) {
        if (correlation(lag) > repeating * power) {
            return lag;
        }
    }
    return symbols;
}

bool is_white(const dual_view& symbols)
{
    // Neighbours correlate by 0.5 where each symbol comes twice.
    constexpr float greatest_correlation = 0.3F;
    const size_t n = std::max<size_t>(symbols.size(), 1) - 1;
    const auto [in_x, in_y] = simd::energies(symbols.data(), n);
    return std::abs(trace(simd::outer_sum(symbols.data() + 1, symbols.data(), n))) <=
           greatest_correlation * (in_x + in_y);
}

} // namespace gr::poltrack::dsp
