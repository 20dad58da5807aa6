// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/link/fibre.h"

#include "dsp/modem/polarizations.h"

namespace gr::poltrack::dsp {

fibre::fibre(const fibre_settings& settings, uint64_t seed, bool random_start)
    : d_drift_random(seed, stream::drift),
      d_noise_random(seed, stream::noise),
      d_seed(seed),
      d_random_start(random_start)
{
    configure(settings);
    reset();
}

void fibre::configure(const fibre_settings& settings)
{
    const double rate = check_positive("symbol_rate", settings.symbol_rate);
    check_range("linewidth", settings.linewidth, 0.0, rate);
    check_range("pol_linewidth", settings.pol_linewidth, 0.0, rate);
    check_range(
        "esn0_db", settings.esn0_db, -100.0, std::numeric_limits<double>::infinity());
    check_range("frequency_offset", settings.frequency_offset, -rate / 2, rate / 2);
    check_range("sop_rate", settings.sop_rate, -pi * rate, pi * rate);
    check_range("pdl_db", settings.pdl_db, 0.0, 60.0);
    const size_t polarizations = check_polarizations(settings.polarizations);
    check_needs_two("pol_linewidth", settings.pol_linewidth, polarizations);
    check_needs_two("sop_rate", settings.sop_rate, polarizations);
    check_needs_two("pdl_db", settings.pdl_db, polarizations);
    check_needs_two(
        "xy_frequency_offset", settings.disturbances.xy_frequency_offset, polarizations);
    d_disturbances.configure(settings.disturbances, rate);

    d_settings = settings;
    d_drift.phase_deviation =
        static_cast<float>(std::sqrt(settings.linewidth / rate / (2 * pi)));
    d_drift.phase_step = static_cast<float>(settings.frequency_offset / rate);
    d_drift.sop_deviation =
        static_cast<float>(std::sqrt(2 * pi * settings.pol_linewidth / rate));
    d_drift.sop_step =
        static_cast<float>(settings.sop_rate / rate / 2); // the sphere turns by 2 alpha
    d_noise_deviation = static_cast<float>(std::sqrt(
        static_cast<double>(polarizations) / 2 * std::pow(10, -settings.esn0_db / 10)));
    const double ratio = std::pow(10, settings.pdl_db / 10);
    d_loss = { static_cast<float>(std::sqrt(2 * ratio / (1 + ratio))),
               static_cast<float>(std::sqrt(2 / (1 + ratio))) };
}

void fibre::reset()
{
    d_drift_random = gaussian_state(d_seed, stream::drift);
    d_noise_random = gaussian_state(d_seed, stream::noise);
    d_disturbances.reset();
    d_position = stretch;
    d_next = { 1, 0, 0, 0, 0 };
    if (d_random_start) {
        // Uniform on the unit sphere in four dimensions, as a normalized Gaussian vector
        // is.
        random_bits bits(d_seed, stream::start);
        const double split = bits.uniform();
        const sample top(std::polar(std::sqrt(split), 2 * pi * bits.uniform()));
        const sample bottom(std::polar(std::sqrt(1 - split), 2 * pi * bits.uniform()));
        d_next = { top.real(),
                   top.imag(),
                   bottom.real(),
                   bottom.imag(),
                   static_cast<float>(bits.uniform()) };
        if (d_settings.polarizations == 1) {
            d_next = { 1, 0, 0, 0, d_next[4] };
        }
    }
}

void fibre::draw_stretch()
{
    simd::walk(d_drift_random, d_drift, d_next, d_path);
    simd::gaussian(d_noise_random, d_noise.data(), 4 * stretch);
    d_position = 0;
    d_next = d_path.at(stretch);

    // Rounding must not build up from one stretch to the next.
    const float length = std::sqrt(d_next[0] * d_next[0] + d_next[1] * d_next[1] +
                                   d_next[2] * d_next[2] + d_next[3] * d_next[3]);
    for (size_t row = 0; row < 4; ++row) {
        d_next[row] /= length;
    }
    d_next[4] -= std::round(d_next[4]);
}

jones fibre::matrix_at(size_t k) const
{
    const simd::channel_path::column at = k == stretch ? d_next : d_path.at(k);
    const sample top(at[0], at[1]);
    const sample bottom(at[2], at[3]);
    return scaled(
        { d_loss[0] * top,
          -d_loss[0] * std::conj(bottom),
          d_loss[1] * bottom,
          d_loss[1] * std::conj(top) },
        std::polar(1.0F, static_cast<float>(2 * pi) * (at[4] - std::round(at[4]))));
}

jones fibre::matrix() const { return d_disturbances.applied_to(matrix_at(d_position)); }

void fibre::propagate(dual_in in, dual_out out, size_t n) const
{
    simd::propagate(
        d_path, d_position, d_loss, d_noise.data(), d_noise_deviation, in, out, n);
}

void fibre::propagate_disturbed(dual_in in, dual_out out, jones* matrices, size_t n)
{
    std::array<float, stretch> agc{};
    d_disturbances.launch(in, out, agc.data(), matrices, n);
    propagate(out, out, n);
    for (size_t k = 0; k < n; ++k) {
        out.x[k] *= agc[k];
        out.y[k] *= agc[k];
    }
}

void fibre::process(dual_in in, dual_out out, jones* matrices, size_t n)
{
    for (size_t done = 0; done < n;) {
        if (d_position == stretch) {
            draw_stretch();
        }
        const size_t count = std::min(n - done, stretch - d_position);
        jones* met = matrices == nullptr ? nullptr : matrices + done;
        for (size_t k = 0; met != nullptr && k < count; ++k) {
            met[k] = matrix_at(d_position + k);
        }
        if (d_disturbances.any()) {
            propagate_disturbed(in + done, out + done, met, count);
        } else {
            propagate(in + done, out + done, count);
        }
        d_position += count;
        done += count;
    }
}

} // namespace gr::poltrack::dsp
