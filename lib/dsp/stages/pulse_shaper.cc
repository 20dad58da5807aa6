// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/pulse_shaper.h"

#include "dsp/simd/filter_kernels.h"
#include "dsp/stages/filter_design.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {

pulse_bank::pulse_bank(double symbol_rate,
                       double sample_rate,
                       double rolloff,
                       double clock_ppm,
                       double frequency_offset)
    : ratio(oversampling(symbol_rate, sample_rate, rolloff) /
            (1 + 1e-6 * check_range("clock_ppm", clock_ppm, -5000.0, 5000.0))),
      reach(static_cast<size_t>(pulse_reach(rolloff))),
      centre(frequency_offset / sample_rate * (1 + 1e-6 * clock_ppm))
{
    const double room = std::max(sample_rate - (1 + rolloff) * symbol_rate, 0.0) / 2;
    check_range("frequency_offset", frequency_offset, -room, room);
    for (const sample tap : taps_from_response(reach * phases, [&](double f) {
             return root_raised_cosine(f * phases, rolloff);
         })) {
        taps.push_back(phases * tap.real());
    }
}

pulse_shaper::pulse_shaper(pulse_bank pulses) : d_pulses(std::move(pulses))
{
    set_shape({ 1024, d_pulses.reach + 1 });
    d_scratch.resize(static_cast<size_t>(2 * (1024 + 2) * d_pulses.ratio));
}

void pulse_shaper::train(const dual_view& /*in*/)
{
    d_cycles = 0;
    for (auto& resampler : d_resamplers) {
        resampler = std::make_unique<filter::kernel::pfb_arb_resampler_ccf>(
            static_cast<float>(d_pulses.ratio), d_pulses.taps, pulse_bank::phases);
        resampler->set_phase(0);
    }
}

void pulse_shaper::run(const dual_view& in)
{
    const size_t length = block() + 2 * d_pulses.reach + 1;
    const dual_in symbols = in.read(-static_cast<int64_t>(d_pulses.reach), length);
    const dual_out shaped{ d_scratch.data(), &d_scratch[d_scratch.size() / 2] };
    int produced = 0;
    for (size_t p = 0; p < 2; ++p) {
        // VOLK rounds differently at each alignment, so the input always lies in one
        // place.
        d_symbols.assign(symbols[p], symbols[p] + length);
        int read = 0; // always all, as there is more than one sample a symbol
        produced = d_resamplers[p]->filter(
            shaped[p], d_symbols.data(), static_cast<int>(in.size()), read);
    }
    if (d_pulses.centre != 0) {
        simd::mix(shaped, 2 * pi * d_cycles, 2 * pi * d_pulses.centre, shaped, produced);
        d_cycles = std::remainder(d_cycles + d_pulses.centre * produced, 1.0);
    }
    copy_symbols(shaped, emit(produced), produced);
}

} // namespace gr::poltrack::dsp
