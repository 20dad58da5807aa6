// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/iq_corrector.h"

#include "dsp/simd/array_kernels.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {
namespace {

// Training goes over this many blocks three times, while the step falls by the annealing
// factor.
constexpr size_t distortion_blocks = 100;
constexpr float distortion_annealing = 12;

// This step leaves a misadjustment of 0.01 dB with nine taps.
constexpr float distortion_step = 0.015F;

// The distortion hardly moves, so one block in this many is learnt from.
constexpr size_t distortion_interval = 3;

// After this many such blocks without lock, the next lock may be rotated or swapped.
constexpr size_t most_poor_blocks = 8;

} // namespace

iq_corrector::iq_corrector(constellation::sptr format, int64_t taps)
    : d_slicer(std::move(format)),
      d_reach(checked_taps(taps) / 2),
      d_taps(2 * d_reach + 1),
      d_image_taps(d_taps.size()),
      d_window(d_reach, 1)
{
    set_shape(
        { symbols, d_reach + simd::fir_window::overread, distortion_blocks * symbols });
}

void iq_corrector::neutral()
{
    std::fill(d_taps.begin(), d_taps.end(), jones{});
    std::fill(d_image_taps.begin(), d_image_taps.end(), point{});
    d_taps[d_reach] = identity;
    d_leak = {};
    d_poor_blocks = 0;
}

void iq_corrector::correct(dual_in in, float step)
{
    const float wild_energy = 8 * d_slicer.format().peak_energy();
    d_window.load(in, d_reach);
    d_window.filter(&d_taps[d_reach], d_corrected.data());
    d_window.filter_image(&d_image_taps[d_reach], d_error.data());
    bool whole = true;
    for (size_t k = 0; k < symbols; ++k) {
        const bool blank = in.x[k] == sample(0) && in.y[k] == sample(0);
        d_corrected.x[k] = blank ? 0 : d_corrected.x[k] + d_error.x[k] + d_leak[0];
        d_corrected.y[k] = blank ? 0 : d_corrected.y[k] + d_error.y[k] + d_leak[1];
        whole = whole && !blank && std::norm(in.x[k]) + std::norm(in.y[k]) < wild_energy;
    }
    if (step == 0 || !whole) {
        return;
    }
    if (locked()) {
        d_poor_blocks = 0;
        adapt(step);
    } else if (++d_poor_blocks == most_poor_blocks) {
        neutral();
    }
}

// The block is nearer to the format's points than it is with its phases scrambled.
bool iq_corrector::locked()
{
    constexpr double golden_angle = 2.399963229728653;
    constexpr float locked_share = 0.95F;
    const auto error_of = [&](dual_in samples) {
        simd::decide(d_slicer, samples, d_error.data(), symbols);
        return simd::residuals(samples, d_error.data(), symbols)[0];
    };
    dual_buffer<symbols> scrambled;
    simd::mix(d_corrected.data(), 0, golden_angle, scrambled.data(), symbols);
    return error_of(d_corrected.data()) < locked_share * error_of(scrambled.data());
}

void iq_corrector::adapt(float step)
{
    const float share = step / symbols;
    simd::decide(d_slicer, d_corrected.data(), d_error.data(), symbols);
    for (size_t p = 0; p < 2; ++p) {
        for (size_t k = 0; k < symbols; ++k) {
            d_leak[p] += share * (d_error.data()[p][k] -= d_corrected.data()[p][k]);
        }
    }
    std::vector<jones> gradient(d_taps.size());
    std::vector<point> image_gradient(d_taps.size());
    d_window.gradient(d_error.data(), &gradient[d_reach]);
    d_window.image_gradient(d_error.data(), &image_gradient[d_reach]);

    // Least squares would shrink the constellation by its share of noise. Leaving that
    // share out of the middle tap's gradient keeps the points where a demapper expects
    // them.
    const auto noise = simd::energies(d_error.data(), symbols);
    for (size_t p = 0; p < 2; ++p) {
        gradient[d_reach][3 * p] += noise[p];
        for (size_t j = 0; j < d_taps.size(); ++j) {
            d_taps[j][3 * p] += share * gradient[j][3 * p];
            d_image_taps[j][p] += share * image_gradient[j][p];
        }
    }
}

void iq_corrector::train(const dual_view& in)
{
    neutral();
    d_blocks = 0;
    const size_t blocks = in.size() / symbols;
    constexpr size_t visits = 3 * distortion_blocks;
    // Backwards, to end at the start.
    for (size_t left = visits; blocks > 0 && left-- > 0;) {
        correct(in.data() + left % blocks * symbols,
                distortion_step *
                    std::pow(distortion_annealing, static_cast<float>(left) / visits));
    }
}

void iq_corrector::run(const dual_view& in)
{
    correct(in.data(), ++d_blocks % distortion_interval == 0 ? distortion_step : 0);
    copy_symbols(d_corrected.data(), emit(in.size()), in.size());
}

} // namespace gr::poltrack::dsp
