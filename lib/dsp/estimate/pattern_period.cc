// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/pattern_period.h"

#include "dsp/core/pauli.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

size_t distinct_symbols(dual_in samples, size_t symbols)
{
    // Shorter lags are the pulse's own, and longer patterns are as good as random.
    constexpr size_t shortest = 15;
    constexpr size_t longest = 2048;
    // Over this many symbols, chance gives a correlation of 0.06, and a pattern at 0 dB
    // gives 0.5.
    constexpr size_t compared = 256;
    constexpr float repeating = 0.4F;
    const size_t first =
        std::min<size_t>(symbols / 4, longest); // after the record's edge
    const dual_in from = samples + 2 * first;
    const auto correlation = [&](size_t lag) {
        return std::abs(trace(simd::outer_sum(from + 2 * lag, from, 2 * compared)));
    };
    const float power = correlation(0);
    for (size_t lag = shortest; lag <= longest && first + lag + compared <= symbols;
         ++lag) {
        if (correlation(lag) > repeating * power) {
            return lag;
        }
    }
    return symbols;
}

} // namespace gr::poltrack::dsp
