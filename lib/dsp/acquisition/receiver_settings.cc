// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/receiver_settings.h"

#include "dsp/equalizer/lag_plan.h"
#include "dsp/estimate/cyclic_spectrum.h"
#include "dsp/framing/pilot_frame.h"
#include "dsp/modem/formats.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {
namespace {

receiver_design checked_design(link_settings link)
{
    link.format = link.format ? link.format : named_format("qpsk");
    const density_ladder ladder(*link.format);
    return { std::move(link), ladder };
}

} // namespace

int64_t receiver_settings::presumed_polarizations() const
{
    return polarizations.value_or(pilots ? static_cast<int64_t>(pilots->polarizations())
                                         : inputs);
}

// At four samples a symbol, any roll-off and any offset of 0 will do.
void receiver_settings::check_each() const
{
    check_positive("sample_rate", sample_rate);
    check_positive("symbol_rate", symbol_rate.value_or(1));
    if (!std::isfinite(frequency_offset.value_or(0))) {
        reject("frequency_offset", "finite", *frequency_offset);
    }
    link_settings link = completed(0, usual_rolloff, 0);
    link.symbol_rate = sample_rate / 4;
    link.rolloff = rolloff.value_or(usual_rolloff);
    link.frequency_offset.reset();
    checked_design(link);
}

void receiver_settings::check() const
{
    check_each();
    const double rate = symbol_rate.value_or(sample_rate / 4);
    checked_design(completed(rate, usual_rolloff, 0));
    // A roll-off that is still open may be the one with the shortest pulses.
    check_latency(checked_design(completed(rate, 1, 0)));
}

link_settings receiver_settings::completed(double estimated_rate,
                                           double estimated_rolloff,
                                           double estimated_dispersion) const
{
    link_settings link;
    static_cast<receiver_options&>(link) = options();
    link.format = format;
    const bool as_told =
        symbol_rate && (estimated_rate == 0 || told_rate_follows(estimated_rate));
    link.symbol_rate = as_told ? *symbol_rate : estimated_rate;
    // The room must last when a rate that was estimated is told in its turn.
    const double room =
        sample_rate / link.symbol_rate * (as_told ? 1 : 1 - 2 * clock_range) - 1;
    link.rolloff = rolloff.value_or(
        std::max(std::min(estimated_rolloff, std::floor(1000 * room - 1e-6) / 1000),
                 least_rolloff));
    link.dispersion_ps_nm = dispersion_ps_nm.value_or(estimated_dispersion);
    link.frequency_offset = frequency_offset;
    link.polarizations = presumed_polarizations();
    return link;
}

bool receiver_settings::told_rate_follows(double rate) const
{
    return symbol_rate && std::abs(rate / *symbol_rate - 1) <= clock_range;
}

bool receiver_settings::allow(const link_settings& link,
                              double clock_rate,
                              double carrier) const
{
    return sample_rate == link.sample_rate &&
           std::abs(clock_rate / symbol_rate.value_or(clock_rate) - 1) <=
               told_rate_range &&
           rolloff.value_or(link.rolloff) == link.rolloff &&
           std::abs(dispersion_ps_nm.value_or(link.dispersion_ps_nm)) ==
               std::abs(link.dispersion_ps_nm) &&
           std::abs(frequency_offset.value_or(carrier) - carrier) <=
               told_offset_range * link.symbol_rate;
}

} // namespace gr::poltrack::dsp
