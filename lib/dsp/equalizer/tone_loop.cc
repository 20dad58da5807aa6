// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/tone_loop.h"

#include "dsp/simd/array_kernels.h"
#include <numeric>

namespace gr::poltrack::dsp {

void follow_tones(sampler& front,
                  const butterfly_taps& taps,
                  int64_t first,
                  dual_in errors,
                  float gain,
                  float rate_gain)
{
    // A tone that the filters weaken to this power is followed at half the pace, as is
    // the phase of one that has this share of the errors' power.
    constexpr float faint_response = 0.003F;
    constexpr float faint_tone = 0.02F;
    const front_end_model& model = front.model();
    const auto units = [&](size_t p) {
        return static_cast<float>(1 / model.inputs[p].gain);
    };
    for (size_t i = 0; i < model.tones.size(); ++i) {
        // The corrections since that block turn the measurement too little to matter.
        const tone unit =
            front.output_of({ model.tones[i].frequency, { units(0), units(1) } });
        const chirp sweep{ 2 * unit.frequency, -front.carrier().ramp };
        const auto time = static_cast<double>(first - front.next_symbol());
        dual_buffer<equalizer_block> mixed;
        copy_symbols(errors, mixed.data(), equalizer_block);
        remove_chirp(sweep, time, mixed.data(), equalizer_block);
        const point mean{ std::accumulate(mixed.x.begin(), mixed.x.end(), sample(0)) /
                              float{ equalizer_block },
                          std::accumulate(mixed.y.begin(), mixed.y.end(), sample(0)) /
                              float{ equalizer_block } };

        const jones response = product(taps.response(sweep.at(time)),
                                       diagonal(unit.amplitude[0], unit.amplitude[1]));
        const float strength = energy(response);
        const float greatest =
            strength / 2 + length(hermitian_parts(product(adjoint(response), response)));
        const point left =
            product(scaled(adjoint(response),
                           -1 / (greatest + faint_response * energy(taps.response(0)))),
                    mean);

        const point held{ model.tones[i].amplitude[0] / units(0),
                          model.tones[i].amplitude[1] / units(1) };
        const auto [in_x, in_y] = simd::energies(errors, equalizer_block);
        const float phase =
            trace(outer(left, held)).imag() /
            (trace(outer(held, held)).real() +
             faint_tone * (in_x + in_y) / (equalizer_block * (greatest + 1e-20F)) +
             1e-20F);
        front.adjust_tone(i,
                          { gain * left[0] * units(0), gain * left[1] * units(1) },
                          rate_gain * std::clamp(phase, -1.0F, 1.0F) /
                              (2 * pi * (front.position_of(1) - front.position_of(0))));
    }
}

} // namespace gr::poltrack::dsp
