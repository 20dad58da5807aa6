// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/filter_design.h"

#include "dsp/core/checks.h"

#include "dsp/core/fourier_transform.h"

namespace gr::poltrack::dsp {

std::vector<sample>
taps_from_response(size_t half_length,
                   const std::function<std::complex<double>(double)>& response)
{
    size_t size = 64;
    while (size < 8 * half_length) {
        size *= 2;
    }
    std::vector<sample> spectrum(size);
    for (size_t bin = 0; bin < size; ++bin) {
        spectrum[bin] = sample(response(
            std::remainder(static_cast<double>(bin) / static_cast<double>(size), 1.0)));
    }
    std::vector<sample> impulse;
    fourier_transform().inverse(impulse, spectrum);

    std::vector<sample> taps(2 * half_length + 1);
    for (size_t i = 0; i < taps.size(); ++i) {
        // The outer tenth at each end fades out.
        const double inside = static_cast<double>(std::min(i, taps.size() - 1 - i) + 1) /
                              (0.2 * static_cast<double>(half_length));
        taps[i] =
            impulse[(size + i - half_length) % size] *
            static_cast<float>(inside < 1 ? std::pow(std::sin(pi / 2 * inside), 2) : 1);
    }
    return taps;
}

double root_raised_cosine(double frequency, double rolloff)
{
    return std::cos(pi / 2 *
                    std::clamp((std::abs(frequency) - 0.5) / rolloff + 0.5, 0.0, 1.0));
}

double dispersion_spread(double wavelength, double sample_rate)
{
    constexpr double speed_of_light = 299792458;
    check_range("wavelength", wavelength, 1e-7, 1e-4);
    return 1e-3 * wavelength * wavelength / speed_of_light * sample_rate * sample_rate;
}

chromatic_dispersion::chromatic_dispersion(double ps_per_nm,
                                           double wavelength,
                                           double sample_rate)
{
    const double per_unit = dispersion_spread(wavelength, sample_rate);
    d_spread =
        per_unit *
        check_range("dispersion_ps_nm", ps_per_nm, -2e5 / per_unit, 2e5 / per_unit);
}

passband::passband(double width, double order, double offset, double sample_rate)
    : d_width(check_range("passband",
                          width,
                          check_positive("sample_rate", sample_rate) / 500,
                          std::numeric_limits<double>::infinity()) /
              sample_rate),
      d_order(check_range("passband_order", order, 1.0, 20.0)),
      d_offset(check_range("passband_offset", offset, -sample_rate / 2, sample_rate / 2) /
               sample_rate)
{
}

} // namespace gr::poltrack::dsp
