// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/carrier_tracker.h"

namespace gr::poltrack::dsp {

void carrier_frame::apply(dual_in in, int64_t first, size_t n, dual_out out) const
{
    const double time = static_cast<double>(first) - equalizer_block / 2.0;
    simd::transform(
        scaled(matrix,
               unit_phasor(-2 * pi * offset * (time + static_cast<double>(n) / 2))),
        in,
        out,
        n);
    if (split != 0) {
        turn_apart(-2 * pi * split * time, -2 * pi * split, out, out, n);
    }
}

void carrier_frame::undo(dual_in in, dual_out out) const
{
    if (split != 0) {
        turn_apart(
            -pi * split * equalizer_block, 2 * pi * split, in, out, equalizer_block);
        in = out;
    }
    simd::transform(inverse(matrix), in, out, equalizer_block);
}

carrier_frame carrier_frame::between(
    dual_in in, dual_in out, size_t n, double offset, double split, size_t polarizations)
{
    dual_buffer<equalizer_block> turned;
    if (split != 0) {
        turn_apart(
            -pi * split * static_cast<double>(n), 2 * pi * split, out, turned.data(), n);
        out = turned.data();
    }
    // An offset that turns them by fewer cycles leaves an error below -60 dB.
    constexpr double harmless_cycles = 3e-3;
    if (std::abs(offset) * static_cast<double>(n) > harmless_cycles) {
        simd::mix(out,
                  -pi * offset * static_cast<double>(n - 1),
                  2 * pi * offset,
                  turned.data(),
                  n);
        out = turned.data();
    }
    jones own = simd::outer_sum(out, out, n);
    jones cross = simd::outer_sum(in, out, n);
    if (polarizations == 1) {
        own[3] = own[0];
        cross[3] = cross[0];
    }
    return { product(own, inverse(cross)), offset, split };
}

carrier_tracker::carrier_tracker(const receiver_design& design, size_t delay)
    : d_design(design),
      d_symbols_a_step(2 / design.polarizations),
      d_loop(
          std::make_shared<auto_loop>(design.settings.format, delay / d_symbols_a_step)),
      d_supervisor(design.settings.format, d_loop, { identity, true, false })
{

    if (design.settings.pilots) {
        d_aided.emplace(design.settings.format, design.polarizations, delay);
    }
}

void carrier_tracker::start(const equalizer_solution& solution, bool tuned)
{
    start_loop(solution, tuned);
    // The solution's carrier holds all that the loop had followed.
    loop().hand_over(loop().carrier_rate(), 0);
    if (d_design.polarizations == 2) {
        loop().presume_split(static_cast<float>(2 * pi * solution.split));
    }
    if (solution.level) {
        loop().presume_moving_level(static_cast<float>(solution.level->rate) *
                                    static_cast<float>(d_symbols_a_step));
    }
    if (solution.moving_leak) {
        loop().presume_moving_leak(as_stepped(*solution.moving_leak));
    }
}

void carrier_tracker::start_loop(const equalizer_solution& solution, bool tuned)
{
    const bool held_pilots = d_pilots && locked();
    d_pilots = solution.pilots;
    d_symbols_a_step = d_pilots ? 1 : 2 / d_design.polarizations;
    d_symbols = 0;
    if (d_pilots) {
        if (tuned && held_pilots) {
            d_aided->resume(identity);
        } else {
            const size_t level =
                std::max(solution.noise_levels[0], solution.noise_levels[1]);
            d_aided->start(identity, 0, d_design.densities[level].noise(), *d_pilots);
        }
        return;
    }
    // A tracker that has run on over silence or noise has lost its tuning.
    if (tuned && d_supervisor.locked()) {
        d_supervisor.resume(identity);
    } else {
        d_supervisor.reset();
    }
}

void carrier_tracker::process(dual_in in, dual_out out, int64_t end)
{
    if (d_pilots) {
        constexpr auto interval = static_cast<int64_t>(aided_tracker::interval);
        // A burst is cut out with up to this much of the noise after it.
        constexpr int64_t doubtful_symbols = 24;
        const auto before = [&](int64_t symbol) {
            return static_cast<size_t>(
                std::clamp<int64_t>(symbol - d_symbols, 0, interval));
        };
        for (size_t k = 0; k < equalizer_block; k += interval, d_symbols += interval) {
            d_aided->process(in + k,
                             d_pilots->at(d_symbols),
                             out + k,
                             before(end),
                             before(end - doubtful_symbols));
        }
        if (d_design.polarizations == 1) {
            std::fill_n(out.y, equalizer_block, 0);
        }
        return;
    }
    if (d_symbols_a_step == 1) {
        d_supervisor.process(in, { out }, equalizer_block);
        return;
    }
    constexpr size_t pairs = equalizer_block / 2;
    dual_buffer<pairs> paired;
    for (size_t k = 0; k < pairs; ++k) {
        paired.x[k] = in.x[2 * k];
        paired.y[k] = in.x[2 * k + 1];
    }
    d_supervisor.process(paired.data(), { paired.data() }, pairs);
    for (size_t k = 0; k < pairs; ++k) {
        out.x[2 * k] = paired.x[k];
        out.x[2 * k + 1] = paired.y[k];
    }
    std::fill_n(out.y, equalizer_block, 0);
}

carrier_frame carrier_tracker::prediction() const
{
    const sample apart = unit_phasor(-pi * split() * equalizer_block);
    const jones now =
        product(diagonal(apart, std::conj(apart)),
                scaled(inverse(channel()),
                       gain() * unit_phasor(-pi * offset() * equalizer_block)));
    return { d_symbols_a_step == 1 ? now : scaled(identity, trace(now) / 2.0F),
             offset(),
             split() };
}

void carrier_tracker::hand_over(const chirp& carrier)
{
    const auto a_step = static_cast<double>(d_symbols_a_step);
    loop().hand_over(2 * pi * carrier.frequency * a_step,
                     2 * pi * carrier.ramp * a_step * a_step);
}

double carrier_tracker::offset() const
{
    return loop().carrier_rate() / (2 * pi * static_cast<double>(d_symbols_a_step));
}

link_estimate carrier_tracker::estimate()
{
    link_estimate link = loop().estimate();
    if (d_symbols_a_step == 2) {
        link.linewidth /= 2;
        link.frequency_offset /= 2;
        link.pol_linewidth = link.sop_rate = link.pdl_db =
            std::numeric_limits<double>::quiet_NaN();
    }
    return link;
}

} // namespace gr::poltrack::dsp
