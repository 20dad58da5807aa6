// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/link/disturbances.h"

namespace gr::poltrack::dsp {
namespace {

constexpr double largest_swing_db = 60;
constexpr double longest_agc_interval = 1e18; // symbols
constexpr double steepest_ramp = 1e-3;        // symbol rates a symbol
constexpr double largest_phase_tone = 1000;   // rad
constexpr double largest_dither = 10;

//! The sine is skipped for a fault that is absent.
double sinusoid(double peak, const oscillator& source)
{
    return peak == 0 ? 0 : peak * std::sin(source.radians());
}

jones with_gains(const jones& channel, const point& before, float after)
{
    const sample x = after * before[0];
    const sample y = after * before[1];
    return { channel[0] * x, channel[1] * y, channel[2] * x, channel[3] * y };
}

} // namespace

void disturbances::configure(const disturbance_settings& settings, double symbol_rate)
{
    const double rate = symbol_rate;
    const double fade =
        checked_frequency("fade_frequency",
                          settings.fade_frequency,
                          check_range("fade_db", settings.fade_db, 0.0, largest_swing_db),
                          rate);
    check_range("agc_step_db", settings.agc_step_db, -largest_swing_db, largest_swing_db);
    check_range("agc_interval",
                check_non_negative("agc_interval", settings.agc_interval),
                settings.agc_step_db == 0 ? 0 : 1 / rate,
                longest_agc_interval / rate);
    const double steepest =
        std::min(steepest_ramp * rate * rate, std::numeric_limits<double>::max());
    check_range("frequency_ramp", settings.frequency_ramp, -steepest, steepest);
    check_range("xy_frequency_offset", settings.xy_frequency_offset, -rate / 2, rate / 2);
    const double tone = checked_frequency(
        "phase_tone_frequency",
        settings.phase_tone_frequency,
        check_range("phase_tone", settings.phase_tone, 0.0, largest_phase_tone),
        rate);
    const double dither =
        checked_frequency("dither_frequency",
                          settings.dither_frequency,
                          check_range("dither", settings.dither, 0.0, largest_dither),
                          rate);

    d_settings = settings;
    d_fade.set_frequency(fade / 2); // the square of a sine swings twice as fast
    d_ramp.set_ramp(settings.frequency_ramp / rate / rate);
    d_half_offset.set_frequency(settings.xy_frequency_offset / rate / 2);
    d_tone.set_frequency(tone);
    d_dither.set_frequency(dither);
    d_agc_interval = static_cast<uint64_t>(std::llround(settings.agc_interval * rate));
    d_agc_step = static_cast<float>(std::pow(10, settings.agc_step_db / 20));
    d_any = settings.fade_db != 0 || settings.agc_step_db != 0 ||
            settings.frequency_ramp != 0 || settings.xy_frequency_offset != 0 ||
            settings.phase_tone != 0 || settings.dither != 0;
}

void disturbances::reset()
{
    for (oscillator* each : { &d_fade, &d_ramp, &d_half_offset, &d_tone, &d_dither }) {
        each->restart();
    }
    d_since_step = 0;
    d_stepped = false;
}

void disturbances::advance()
{
    for (oscillator* each : { &d_fade, &d_ramp, &d_half_offset, &d_tone, &d_dither }) {
        each->advance();
    }
    if (++d_since_step >= d_agc_interval) {
        d_since_step = 0;
        d_stepped = !d_stepped;
    }
}

point disturbances::gain() const
{
    float level = 1;
    if (d_settings.fade_db != 0) {
        const double loss_db =
            d_settings.fade_db * std::pow(std::sin(d_fade.radians()), 2);
        level = std::exp(static_cast<float>(-loss_db * std::log(10) / 20));
    }
    const double carrier = d_ramp.radians() + sinusoid(d_settings.phase_tone, d_tone);
    return { std::polar(level, static_cast<float>(carrier - d_half_offset.radians())),
             std::polar(level, static_cast<float>(carrier + d_half_offset.radians())) };
}

jones disturbances::applied_to(const jones& channel) const
{
    return d_any ? with_gains(channel, gain(), agc_gain()) : channel;
}

void disturbances::launch(dual_in in, dual_out out, float* agc, jones* matrices, size_t n)
{
    for (size_t k = 0; k < n; ++k) {
        const point gains = gain();
        const auto leak = static_cast<float>(sinusoid(d_settings.dither, d_dither));
        out.x[k] = gains[0] * (in.x[k] + leak);
        out.y[k] = gains[1] * (in.y[k] + leak);
        agc[k] = agc_gain();
        if (matrices != nullptr) {
            matrices[k] = with_gains(matrices[k], gains, agc[k]);
        }
        advance();
    }
}

} // namespace gr::poltrack::dsp
