// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/waveform/deskew.h"

#include "dsp/core/checks.h"
#include "dsp/waveform/filter_design.h"

namespace gr::poltrack::dsp {
namespace {

std::vector<simd::fir_window::tap> advancing_taps(double sample_rate,
                                                  const std::vector<double>& skews)
{
    constexpr double half_length = 20;
    check_positive("sample_rate", sample_rate);
    if (skews.size() != 4) {
        reject("the number of skews", "4: XI, XQ, YI, YQ", skews.size());
    }
    double most = 0;
    for (const double skew : skews) {
        most = std::max(
            most,
            std::abs(check_range(
                "each of skews", skew, -1000 / sample_rate, 1000 / sample_rate)) *
                sample_rate);
    }
    const double reach = std::ceil(half_length + most);
    std::vector<simd::fir_window::tap> taps(2 * static_cast<size_t>(reach) + 1);
    for (size_t j = 0; j < taps.size(); ++j) {
        const auto weight = [&](size_t lane) {
            return static_cast<float>(interpolating_weight(static_cast<double>(j) -
                                                               reach -
                                                               skews[lane] * sample_rate,
                                                           half_length) /
                                      2);
        };
        // I = (r + conj r) / 2 and i Q = (r - conj r) / 2.
        taps[j] = { weight(0) + weight(1),
                    weight(2) + weight(3),
                    weight(0) - weight(1),
                    weight(2) - weight(3) };
    }
    return taps;
}

} // namespace

deskew::deskew(double sample_rate, const std::vector<double>& skews)
    : d_taps(advancing_taps(sample_rate, skews)),
      d_window(length, d_taps.size(), 1, simd::fir_window::branch::conjugate)
{
    set_shape({ length, d_taps.size() });
}

void deskew::run(dual_in in, size_t n)
{
    d_window.load(in);
    d_window.filter(d_taps.data(), d_filtered.data());
    copy_symbols(d_filtered.data(), emit(n), n);
}

} // namespace gr::poltrack::dsp
