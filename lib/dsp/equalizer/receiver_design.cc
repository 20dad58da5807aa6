// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/receiver_design.h"

#include "dsp/simd/filter_kernels.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {
namespace {

void check_polarizations(const constellation& format, size_t polarizations)
{
    if (polarizations == 1 && !format.separable()) {
        reject("polarizations", "2 for a format that spans X and Y", polarizations);
    }
}

} // namespace

receiver_design::receiver_design(receiver_settings given)
    : settings(std::move(given)),
      sps(oversampling(settings.symbol_rate, settings.sample_rate, settings.rolloff)),
      reach(checked_taps(settings.taps) / 2),
      polarizations(check_count("polarizations", settings.polarizations, 1, 2)),
      inputs(check_count("inputs", settings.inputs, 1, 2)),
      matched{ sps,
               settings.rolloff,
               { settings.dispersion_ps_nm, settings.wavelength, settings.sample_rate } },
      dispersion_reach(matched.fibre_reach() / sps),
      densities(*settings.format)
{
    if (inputs < polarizations) {
        throw std::invalid_argument("inputs must be 2, unless polarizations is 1");
    }
    if (settings.pilots && polarizations != 2) {
        throw std::invalid_argument("pilots need a signal with two polarizations");
    }
    check_skews(settings.skews, settings.sample_rate);
    if (settings.frequency_offset) {
        check_range("frequency_offset",
                    *settings.frequency_offset,
                    -settings.sample_rate / 2,
                    settings.sample_rate / 2);
    }
    check_polarizations(*settings.format, polarizations);
}

void receiver_design::set_format(const constellation::sptr& format)
{
    if (settings.pilots) {
        throw std::invalid_argument("format cannot change in a receiver with pilots");
    }
    check_polarizations(*format, polarizations);
    densities = density_ladder(*format);
    settings.format = format;
}

size_t receiver_design::margin_symbols() const
{
    return (reach + simd::fir_window::overread) / 2 + 1;
}

} // namespace gr::poltrack::dsp
