// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/jittered_shaper.h"

#include <volk/volk.h>

namespace gr::poltrack::dsp {

jittered_shaper::jittered_shaper(const pulse_bank& pulses, double peak, double frequency)
    : d_ratio(pulses.ratio),
      d_peak(peak),
      d_subcarrier(pulses.centre * pulses.ratio),
      d_reach(pulses.reach),
      d_margin(d_reach + static_cast<size_t>(peak) + 2),
      d_weights(2 * d_reach)
{
    // Weight i belongs to the symbol that lies reach - 1 - i before the last one passed.
    for (size_t phase = 0; phase <= pulse_bank::phases; ++phase) {
        std::vector<float>& weights = d_phases.emplace_back();
        for (size_t i = 0; i < d_weights.size(); ++i) {
            weights.push_back(
                pulses.taps[(2 * d_reach - 1 - i) * pulse_bank::phases + phase]);
        }
    }
    d_jitter.set_frequency(frequency);
    set_shape({ 1024, d_margin });
}

void jittered_shaper::train(const dual_view& /*in*/)
{
    d_jitter.restart();
    d_next = d_cycles = 0;
}

// The time is in symbols from the first of d_symbols.
point jittered_shaper::waveform_at(double time)
{
    const auto fine = static_cast<size_t>(time * pulse_bank::phases);
    const auto between =
        static_cast<float>(time * pulse_bank::phases - static_cast<double>(fine));
    const std::vector<float>& before = d_phases[fine % pulse_bank::phases];
    const std::vector<float>& after = d_phases[fine % pulse_bank::phases + 1];
    for (size_t i = 0; i < d_weights.size(); ++i) {
        d_weights[i] = before[i] + between * (after[i] - before[i]);
    }
    point value{};
    for (size_t p = 0; p < 2; ++p) {
        volk_32fc_32f_dot_prod_32fc(
            &value[p],
            &d_symbols[p][fine / pulse_bank::phases + 1 - d_reach],
            d_weights.data(),
            d_weights.size());
    }
    return value;
}

void jittered_shaper::run(const dual_view& in)
{
    const size_t length = block() + 2 * d_margin;
    const dual_in symbols = in.read(-static_cast<int64_t>(d_margin), length);
    for (size_t p = 0; p < 2; ++p) {
        // VOLK rounds differently at each alignment, so the input lies in one place.
        d_symbols[p].assign(symbols[p], symbols[p] + length);
    }
    const auto end = static_cast<double>(in.size());
    const auto count = static_cast<size_t>(std::ceil((end - d_next) * d_ratio));
    const dual_out out = emit(count);
    for (size_t k = 0; k < count; ++k) {
        const double time = static_cast<double>(d_margin) + d_next +
                            static_cast<double>(k) / d_ratio -
                            d_peak * std::sin(d_jitter.radians());
        const point value = waveform_at(time);
        // The converter's clock makes the subcarrier too.
        const sample turn(std::polar(
            1.0,
            2 * pi * (d_cycles + d_subcarrier * (time - static_cast<double>(d_margin)))));
        out.x[k] = turn * value[0];
        out.y[k] = turn * value[1];
        d_jitter.advance();
    }
    d_next += static_cast<double>(count) / d_ratio - end;
    d_cycles = std::remainder(d_cycles + d_subcarrier * end, 1.0);
}

std::unique_ptr<stream_stage> make_pulse_shaper(double symbol_rate,
                                                double sample_rate,
                                                double rolloff,
                                                double clock_ppm,
                                                double jitter,
                                                double jitter_frequency,
                                                double frequency_offset)
{
    constexpr double largest_jitter = 1000; // symbols
    pulse_bank pulses(symbol_rate, sample_rate, rolloff, clock_ppm, frequency_offset);
    check_range("jitter", jitter, 0.0, largest_jitter / symbol_rate);
    const double frequency =
        checked_frequency("jitter_frequency", jitter_frequency, jitter, sample_rate);
    if (jitter == 0) {
        return std::make_unique<pulse_shaper>(std::move(pulses));
    }
    return std::make_unique<jittered_shaper>(
        pulses, jitter * sample_rate / pulses.ratio, frequency);
}

} // namespace gr::poltrack::dsp
