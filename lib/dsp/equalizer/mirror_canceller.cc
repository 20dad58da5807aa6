// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/mirror_canceller.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

mirror_canceller::mirror_canceller(const receiver_design& design,
                                   const sampler& own,
                                   const mirror_solution& start)
    : d_design(design),
      d_sampler(own.beside(start.distance, start.delay)),
      d_filter(design.reach),
      d_solution(start),
      d_undone(2 * equalizer_block, 2 * design.margin_symbols())
{
    d_filter.start(start.taps, start.autocorrelation, start.fitted_symbols);
    d_samples.restart(-static_cast<int64_t>(d_undone.margin()));
}

void mirror_canceller::produce(const input_view& in, size_t symbols)
{
    d_sampler.produce(in, d_samples.grow(2 * symbols), symbols);
}

void mirror_canceller::correction(int64_t first, const jones& undoing, dual_out out)
{
    // A prompt receiver has not made all that the taps could reach.
    const dual_view samples = d_samples.view(2 * first, 2 * equalizer_block);
    const size_t n = std::min(d_undone.whole_size(),
                              d_undone.margin() + samples.size() + samples.after());
    simd::transform(undoing,
                    samples.read(-static_cast<int64_t>(d_undone.margin()), n),
                    d_undone.whole(),
                    n);
    dual_view().copy(0, d_undone.whole_size() - n, d_undone.whole() + n);
    d_filter.filter(d_undone.data(), out);
    conjugate(out, out, equalizer_block);
}

void mirror_canceller::learn(int64_t first,
                             const jones& undoing,
                             dual_in symbols,
                             dual_in errors,
                             float phase_gain,
                             float frequency_gain)
{
    // A correction with less than this share of the errors' power hardly moves the loop.
    constexpr float faint_share = 0.005F;
    constexpr size_t block = equalizer_block;
    dual_buffer<block> work;
    correction(first, undoing, work.data());
    d_solution.moments.add(work.data(), symbols, d_undone.data(), block);

    // The clock's drift turns the two subcarriers against each other.
    const auto [own_x, own_y] = simd::energies(work.data(), block);
    const auto [error_x, error_y] = simd::energies(errors, block);
    const float lead = trace(simd::outer_sum(errors, work.data(), block)).imag() /
                       (own_x + own_y + faint_share * (error_x + error_y) + 1e-30F);
    d_filter.taps().multiply(scaled(identity, unit_phasor(-phase_gain * lead)));
    d_sampler.adjust_carrier({ frequency_gain * lead / (2 * pi) });

    if (first - d_last_update >= static_cast<int64_t>(block * learning_interval())) {
        d_last_update = first;
        conjugate(errors, work.data(), block);
        d_filter.learn(d_undone.data(), work.data());
    }
}

void mirror_canceller::forget_before(int64_t first)
{
    d_samples.forget_before(2 * first - static_cast<int64_t>(d_undone.margin()));
}

mirror_solution mirror_canceller::solution(const sampler& own) const
{
    mirror_solution now = d_solution;
    now.taps = d_filter.taps();
    now.distance +=
        (d_sampler.carrier().frequency - own.carrier().frequency) / d_design.sps;
    return now;
}

} // namespace gr::poltrack::dsp
