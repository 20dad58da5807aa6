// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/waveform/iq_corrector.h"

#include "dsp/simd/array_kernels.h"
#include "dsp/waveform/rates.h"

namespace gr::poltrack::dsp {
namespace {

constexpr size_t distortion_blocks = 100;
constexpr float distortion_step = 0.015F;

} // namespace

iq_corrector::iq_corrector(constellation::sptr format, int64_t taps)
    : d_slicer(std::move(format)),
      d_taps(checked_taps(taps)),
      d_gradient(d_taps.size()),
      d_window(symbols, d_taps.size(), 1, simd::fir_window::branch::conjugate)
{
    set_shape({ symbols, d_taps.size(), distortion_blocks * symbols });
}

void iq_corrector::neutral()
{
    std::fill(d_taps.begin(), d_taps.end(), tap{});
    d_taps[d_taps.size() / 2] = { 1, 1, 0, 0 };
    d_leak = {};
    d_poor_blocks = 0;
}

void iq_corrector::correct(dual_in in, float step)
{
    d_window.load(in);
    d_window.filter(d_taps.data(), d_corrected.data());
    bool whole = true;
    for (size_t k = 0; k < symbols; ++k) {
        const bool blank = in.x[k] == sample(0) && in.y[k] == sample(0);
        d_corrected.x[k] = blank ? 0 : d_corrected.x[k] + d_leak[0];
        d_corrected.y[k] = blank ? 0 : d_corrected.y[k] + d_leak[1];
        whole =
            whole && !blank &&
            std::norm(in.x[k]) + std::norm(in.y[k]) < 8 * d_slicer.format().peak_energy();
    }
    if (step == 0) {
        return;
    }
    const simd::interval_fit fit = simd::fit(d_slicer, d_corrected.data());
    const auto sum = [](const std::array<float, 4>& lanes) {
        return lanes[0] + lanes[1] + lanes[2] + lanes[3];
    };
    if (!whole || !(sum(fit.error) < 0.95F * sum(fit.scrambled))) {
        // Without lock there is nothing to learn, and the next lock may be turned or
        // swapped.
        if (whole && ++d_poor_blocks == 8) {
            neutral();
        }
        return;
    }
    d_poor_blocks = 0;

    simd::decide(d_slicer, d_corrected.data(), d_error.data(), symbols);
    point mean{};
    for (size_t p = 0; p < 2; ++p) {
        for (size_t k = 0; k < symbols; ++k) {
            mean[p] += d_error.data()[p][k] -= d_corrected.data()[p][k];
        }
        d_leak[p] += step / symbols * mean[p];
    }
    d_window.gradient(d_error.data(), d_gradient.data());

    // Least squares would shrink the constellation by its share of noise. Leaving that
    // share out of the middle tap's gradient keeps the points where a demapper expects
    // them.
    const auto noise = simd::energies(d_error.data(), symbols);
    tap& middle = d_gradient[d_taps.size() / 2];
    middle[0] += noise[0];
    middle[1] += noise[1];
    for (size_t j = 0; j < d_taps.size(); ++j) {
        for (size_t i = 0; i < 4; ++i) {
            d_taps[j][i] += step / symbols * d_gradient[j][i];
        }
    }
}

void iq_corrector::train(dual_in in, size_t n)
{
    neutral();
    d_blocks = 0;
    const size_t blocks = n / symbols;
    constexpr size_t visits = 3 * distortion_blocks;
    // Backwards, to end at the start.
    for (size_t left = visits; blocks > 0 && left-- > 0;) {
        correct(in + left % blocks * symbols,
                distortion_step * std::pow(12.0F, static_cast<float>(left) / visits));
    }
}

void iq_corrector::run(dual_in in, size_t n)
{
    correct(in, ++d_blocks % 3 == 0 ? distortion_step : 0); // the distortion hardly moves
    copy_symbols(d_corrected.data(), emit(n), n);
}

} // namespace gr::poltrack::dsp
