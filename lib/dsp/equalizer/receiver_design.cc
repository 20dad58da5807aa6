// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/receiver_design.h"

#include "dsp/framing/pilot_frame.h"
#include "dsp/modem/polarizations.h"
#include "dsp/simd/filter_kernels.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {
namespace {

// Symbols need no front end, and a single matrix in place of the taps.
link_settings completed(link_settings settings)
{
    if (!at_symbol_rate(settings.symbol_rate, settings.sample_rate)) {
        return settings;
    }
    if (settings.dispersion_ps_nm != 0 ||
        check_skews(settings.skews, settings.sample_rate) != 0) {
        throw std::invalid_argument(
            "dispersion_ps_nm and skews cannot be undone at one sample a symbol");
    }
    settings.front_end = false;
    settings.taps = 1;
    return settings;
}

} // namespace

receiver_design::receiver_design(link_settings given, density_ladder ladder)
    : settings(completed(std::move(given))),
      sps(at_symbol_rate(settings.symbol_rate, settings.sample_rate)
              ? 1
              : oversampling(
                    settings.symbol_rate, settings.sample_rate, settings.rolloff)),
      reach(checked_taps(settings.taps) / 2),
      polarizations(check_count("polarizations", settings.polarizations, 1, 2)),
      inputs(check_count("inputs", settings.inputs, 1, 2)),
      matched{ sps,
               settings.rolloff,
               { settings.dispersion_ps_nm, settings.wavelength, settings.sample_rate } },
      dispersion_reach(matched.fibre_reach() / sps),
      densities(std::move(ladder))
{
    if (inputs < polarizations) {
        throw std::invalid_argument("inputs must be 2, unless polarizations is 1");
    }
    if (settings.pilots) {
        settings.pilots->check_suits(settings.polarizations);
    }
    if (settings.max_latency && !settings.tracked) {
        throw std::invalid_argument(
            "max_latency must be None with a tracker, which has a delay of its own");
    }
    check_skews(settings.skews, settings.sample_rate);
    if (settings.frequency_offset) {
        check_range("frequency_offset",
                    *settings.frequency_offset,
                    -settings.sample_rate / 2,
                    settings.sample_rate / 2);
    }
    check_polarizations(*settings.format, settings.polarizations);
}

void receiver_design::set_format(const constellation::sptr& format, density_ladder ladder)
{
    check_polarizations(*format, settings.polarizations);
    densities = std::move(ladder);
    settings.format = format;
}

double receiver_design::lost_at_edge() const
{
    constexpr double harmless_reach = 16;
    return dispersion_reach > harmless_reach ? dispersion_reach : 0;
}

double receiver_design::spread_of(double dispersion_ps_nm) const
{
    return std::abs(dispersion_ps_nm) *
           edge_delay_a_ps_nm(settings, settings.symbol_rate) / sps;
}

double edge_delay_a_ps_nm(const receiver_options& options, double symbol_rate)
{
    return dispersion_spread(options.wavelength, options.sample_rate) * symbol_rate /
           options.sample_rate;
}

size_t receiver_design::margin_symbols() const
{
    return (reach + simd::fir_window::overread) / 2 + 1;
}

} // namespace gr::poltrack::dsp
