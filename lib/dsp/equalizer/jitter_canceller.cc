// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/jitter_canceller.h"

#include "dsp/simd/array_kernels.h"
#include <utility>

namespace gr::poltrack::dsp {

namespace {

// In blocks that were looked at.
constexpr float surprise_memory = 16;
// It wakes at this surprise, which is a cost of 0.02 dB, and sleeps again at the second,
// but not within so many blocks. Asleep, it looks at one block in so many.
constexpr float waking_surprise = 4;
constexpr float sleeping_surprise = 2;
constexpr size_t shortest_awake = 24;
constexpr size_t sleeping_interval = 32;
// A glitch counts as no more than this surprise.
constexpr float greatest_block_surprise = 45;
// The correction is of first order, and holds up to this factor.
constexpr float greatest_factor = 0.25F;

// A block starts from these shares of the last one's delay and drift. Were they whole, a
// run of wrong decisions would carry the delay away.
constexpr float carried_delay = 0.85F;
constexpr float carried_drift = 0.7F;
// Wrong decisions make a step fall short, so one of this surprise is repeated.
constexpr float repeated_step_surprise = 10;
constexpr int most_jitter_steps = 4;

// The prediction's phase and level are taken to be off alike for so many symbols.
constexpr size_t predicted_span = 16;

float real_product(dual_in a, dual_in b)
{
    return trace(simd::outer_sum(a, b, equalizer_block)).real();
}

//! What the errors hold of the symbols themselves is the tracker's to correct.
void take_out_gains(dual_in symbols, dual_out errors)
{
    dual_buffer<predicted_span> along;
    for (size_t k = 0; k < equalizer_block; k += predicted_span) {
        const auto [in_x, in_y] = simd::energies(symbols + k, predicted_span);
        const sample gain =
            trace(simd::outer_sum(errors + k, symbols + k, predicted_span)) /
            (in_x + in_y + 1e-20F);
        simd::transform(
            scaled(identity, -gain), symbols + k, along.data(), predicted_span);
        simd::add(along.data(), errors + k, predicted_span);
    }
}

} // namespace

jitter_canceller::jitter_canceller(double rolloff)
{
    for (int64_t j = 1; j <= reach; ++j) {
        // This is the derivative of the raised cosine at a whole number of symbols.
        const double part = 2 * rolloff * static_cast<double>(j);
        const double taper = std::abs(part - 1) < 1e-6
                                 ? pi / 4
                                 : std::cos(pi * part / 2) / (1 - part * part);
        const auto slope =
            static_cast<float>((j % 2 == 1 ? taper : -taper) / static_cast<double>(j));
        d_slope_taps[reach + j].fill(slope);
        d_slope_taps[reach - j].fill(-slope);
    }
}

void jitter_canceller::start(bool tuned)
{
    d_factors = {};
    if (!tuned) {
        d_surprises.fill(1);
        d_count = 0;
        d_awake = true;
    }
}

bool jitter_canceller::next_block()
{
    return ++d_count % sleeping_interval == 0 || d_awake;
}

void jitter_canceller::make_shapes(const dual_view& equalized)
{
    const dual_in z =
        equalized.read(-reach, equalizer_block + 2 * reach + simd::fir_window::overread) +
        reach;
    d_window.load(z, reach);
    d_window.filter_each(&d_slope_taps[reach], d_shapes[delay].data());
    for (size_t p = 0; p < 2; ++p) {
        for (size_t k = 0; k < equalizer_block; ++k) {
            const float time = (static_cast<float>(k) + 0.5F) / equalizer_block - 0.5F;
            const sample neighbours = z[p][k + 1] + *(z[p] + k - 1);
            d_shapes[drift].data()[p][k] = time * d_shapes[delay].data()[p][k];
            d_shapes[curvature].data()[p][k] = { -neighbours.imag(), neighbours.real() };
        }
    }
}

void jitter_canceller::add_shapes(const std::array<float, shapes>& factors,
                                  dual_out symbols) const
{
    for (size_t p = 0; p < 2; ++p) {
        for (size_t i = 0; i < shapes; ++i) {
            std::transform(symbols[p],
                           symbols[p] + equalizer_block,
                           d_shapes[i].data()[p],
                           symbols[p],
                           [factor = factors[i]](sample symbol, sample added) {
                               return symbol + factor * added;
                           });
        }
    }
}

// Each factor shrinks by the share of noise in it, as Wiener's filter has it.
void jitter_canceller::weigh(const fit& found)
{
    const auto& [measured, variances] = found;
    for (size_t i = 0; i < shapes; ++i) {
        const float surprise = measured[i] * measured[i] / variances[i];
        d_surprises[i] += (std::min(surprise, greatest_block_surprise) - d_surprises[i]) /
                          surprise_memory;
        const float share =
            1 -
            1 / std::max(d_surprises[i], surprise - waking_surprise * waking_surprise);
        d_factors[i] = std::clamp(
            std::max(share, 0.0F) * measured[i], -greatest_factor, greatest_factor);
    }
    const float most = *std::max_element(d_surprises.begin(), d_surprises.end());
    const bool awake = d_awake ? most > sleeping_surprise || d_count < shortest_awake
                               : most > waking_surprise;
    d_count = awake == std::exchange(d_awake, awake) ? d_count : 0;
    d_factors = d_awake ? d_factors : std::array<float, shapes>{};
}

// Returns whether the step was beyond chance.
bool jitter_canceller::step_towards(dual_in corrected,
                                    const carrier_frame& frame,
                                    const decider& decide,
                                    fit& found) const
{
    const auto align = [&](dual_in in, dual_out out) {
        frame.apply(in, 0, equalizer_block, out);
        simd::mix(out,
                  pi * frame.offset * equalizer_block,
                  -2 * pi * frame.offset,
                  out,
                  equalizer_block);
    };
    block symbols;
    block errors;
    copy_symbols(corrected, symbols.data(), equalizer_block);
    add_shapes(found.factors, symbols.data());
    align(symbols.data(), symbols.data());
    decide(symbols.data(), errors.data());
    take_out_gains(symbols.data(), errors.data());

    const std::array<float, 2> noise = simd::energies(errors.data(), equalizer_block);
    float surprise = 0;
    for (size_t i = 0; i < shapes; ++i) {
        align(d_shapes[i].data(), symbols.data());
        const auto [in_x, in_y] = simd::energies(symbols.data(), equalizer_block);
        // A pulse too wide for a delay to matter has next to no slope.
        const float energy = in_x + in_y + 1;
        const float step = real_product(errors.data(), symbols.data()) / energy;
        found.factors[i] += step;
        found.variances[i] = (noise[0] * in_x + noise[1] * in_y) /
                                 (2 * equalizer_block * energy * energy) +
                             1e-12F;
        surprise += step * step / found.variances[i];
    }
    return surprise > repeated_step_surprise;
}

float jitter_canceller::cancel(const dual_view& equalized,
                               const carrier_frame& frame,
                               float step,
                               const decider& decide,
                               dual_out corrected)
{
    make_shapes(equalized);
    fit found{};
    if (d_awake) {
        found.factors = { carried_delay * d_factors[delay] +
                              carried_drift * d_factors[drift] - step,
                          0,
                          d_factors[curvature] };
    }
    for (int count = 1; step_towards(corrected, frame, decide, found) && d_awake &&
                        count < most_jitter_steps;) {
        ++count;
    }
    const auto& [measured, variances] = found;
    if (!std::isfinite(measured[delay] + variances[delay] + measured[curvature])) {
        return 0;
    }
    weigh(found);
    add_shapes(d_factors, corrected);
    return -d_factors[delay];
}

} // namespace gr::poltrack::dsp
