// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/frequency_corrector.h"

#include "dsp/simd/filter_kernels.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {
namespace {

// The spectrum is the mean of this many periodograms. Once trained, a block is this many
// times as long as its one periodogram.
constexpr size_t spectrum_memory = 128;
constexpr size_t periodograms_a_block = 4;

// The centre is looked for once in this many blocks, and approached over twice as many.
constexpr size_t centring_interval = 8;

// These are in symbol rates. The estimate's own jitter would be frequency noise to the
// tracker, so the slack is let be.
constexpr double following_range = 0.15;
constexpr double offset_slack = 0.002;

} // namespace

frequency_corrector::frequency_corrector(double symbol_rate, double sample_rate)
    : d_symbol_rate(symbol_rate),
      d_sps(oversampling(symbol_rate, sample_rate)),
      d_spectrum(d_sps)
{
    set_shape({ periodograms_a_block * d_spectrum.size(),
                0,
                spectrum_memory * d_spectrum.size() });
}

void frequency_corrector::train(const dual_view& in)
{
    d_spectrum.measure(in);
    d_offset = d_target = d_spectrum.centre();
    d_phase = 0;
    d_blocks = 0;
}

void frequency_corrector::run(const dual_view& in)
{
    const size_t n = in.size();
    d_spectrum.add(in, 0, 1.0 / spectrum_memory);
    if (++d_blocks % centring_interval == 0) {
        const double estimate = d_spectrum.centre_near(d_target, following_range);
        d_target = std::clamp(d_target, estimate - offset_slack, estimate + offset_slack);
    }
    d_offset += (d_target - d_offset) / (2 * centring_interval);

    const double step = -2 * pi * d_offset / d_sps;
    simd::mix(in.data(), d_phase, step, emit(n), n);
    d_phase = std::remainder(d_phase + step * static_cast<double>(n), 2 * pi);
}

} // namespace gr::poltrack::dsp
