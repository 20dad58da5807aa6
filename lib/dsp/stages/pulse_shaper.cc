// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/pulse_shaper.h"

#include "dsp/stages/filter_design.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {

pulse_bank::pulse_bank(double symbol_rate,
                       double sample_rate,
                       double rolloff,
                       double clock_ppm)
    : ratio(oversampling(symbol_rate, sample_rate, rolloff) /
            (1 + 1e-6 * check_range("clock_ppm", clock_ppm, -5000.0, 5000.0))),
      reach(static_cast<size_t>(pulse_reach(rolloff)))
{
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
    copy_symbols(shaped, emit(produced), produced);
}

} // namespace gr::poltrack::dsp
