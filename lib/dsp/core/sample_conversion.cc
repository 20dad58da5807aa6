// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/core/sample_conversion.h"

namespace gr::poltrack::dsp {

template <typename Code>
void pair_channels(const Code* in_phase, const Code* quadrature, sample* out, size_t n)
{
    auto* parts = reinterpret_cast<float*>(out);
    for (size_t k = 0; k < n; ++k) {
        parts[2 * k] = static_cast<float>(in_phase[k]);
        parts[2 * k + 1] = static_cast<float>(quadrature[k]);
    }
}

template void pair_channels(const int8_t*, const int8_t*, sample*, size_t);
template void pair_channels(const int16_t*, const int16_t*, sample*, size_t);
template void pair_channels(const float*, const float*, sample*, size_t);

} // namespace gr::poltrack::dsp
