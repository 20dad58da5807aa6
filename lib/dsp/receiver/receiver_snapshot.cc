// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/receiver_snapshot.h"

#include "dsp/acquisition/diagnosis.h"
#include "dsp/core/rounding.h"
#include "dsp/modem/soft_bits.h"

namespace gr::poltrack::dsp {
namespace {

void set_format(receiver_status& status, const constellation& format)
{
    status.format = format.name();
    status.entropy = std::round(1e4 * entropy_of(format) / 2) / 1e4;
}

//! The chain knows the dispersion better than the search did, unless it is too slight to
//! show.
double best_dispersion(const receiver_design& design, const measurement& found)
{
    constexpr double unseen_spread = 0.1;
    const double dispersion = found.value_or(design.settings.dispersion_ps_nm);
    return design.spread_of(dispersion) > unseen_spread ? std::round(dispersion) : 0;
}

//! A real signal's image is the same signal, so an echo can look like a skew.
bool has_doubtful_skew(const receiver_design& design, const link_measurements& found)
{
    constexpr double whole_symbol = 0.75;
    const link_settings& used = design.settings;
    for (size_t p = 0; !design.densities.circular() && p < design.inputs; ++p) {
        const double told = used.skews[2 * p + 1] - used.skews[2 * p];
        if (std::abs(found.receiver[p].skew.value_or(told) - told) * used.symbol_rate >
            whole_symbol) {
            return true;
        }
    }
    return false;
}

} // namespace

double receiver_snapshot::filter_offset() const
{
    return link ? link->front_end.carrier * link->design->settings.sample_rate : 0;
}

double receiver_snapshot::frequency_offset() const
{
    if (!link) {
        return 0;
    }
    const link_settings& used = link->design->settings;
    return link->front_end.centre * used.sample_rate +
           link->equalizer.carrier.frequency * used.symbol_rate;
}

double receiver_snapshot::symbol_rate() const
{
    const receiver_design& design = *link->design;
    const double rate = design.settings.symbol_rate;
    if (told.told_rate_follows(rate)) {
        return *told.symbol_rate;
    }
    return design.symbols_only() ? rate : rounded(rate * (1 + link->clock.drift), 7);
}

double receiver_snapshot::clock_ppm() const
{
    return link ? 1e6 * (link->design->settings.symbol_rate * (1 + link->clock.drift) /
                             symbol_rate() -
                         1)
                : 0;
}

receiver_status receiver_snapshot::status() const
{
    receiver_status status;
    status.locked = locked;
    status.sample_rate = told.sample_rate;
    status.pilots = pilots;
    status.carrier_count = carriers;
    if (!locked) {
        status.cause = cause;
        if (told.format) {
            set_format(status, *told.format);
        }
        status.polarizations = told.polarizations;
        status.symbol_rate = told.symbol_rate;
        status.rolloff = told.rolloff;
        status.dispersion_ps_nm = told.dispersion_ps_nm;
        status.measurements =
            no_measurements(told.inputs, told.polarizations.value_or(told.inputs));
        return status;
    }
    const receiver_design& design = *link->design;
    const link_settings& used = design.settings;
    const bool waveform = !design.symbols_only();
    status.warnings = assumptions_of(told, used);
    status.warnings.insert(status.warnings.end(), warnings.begin(), warnings.end());
    status.measurements =
        measure_link(*link, tracked, carriers.value_or(1) > 1 || told.fold);
    if (link->equalizer.has_twin) {
        status.warnings.emplace_back(
            "The carrier at the mirror's place has the same data. Its image then cannot "
            "be told from this one's own, so the transmitter's I/Q faults are not "
            "measured.");
    }
    if (has_doubtful_skew(design, status.measurements)) {
        status.warnings.emplace_back(
            "The receiver has found a skew of a symbol or more between its I and Q. With "
            "points on a line, a strong echo can pass for that, and the SNR and the "
            "offset are then wrong.");
    }
    set_format(status, *used.format);
    status.polarizations = used.polarizations;
    status.symbol_rate = symbol_rate();
    status.rolloff = waveform ? std::optional(used.rolloff) : std::nullopt;
    status.dispersion_ps_nm =
        told.dispersion_ps_nm
            ? used.dispersion_ps_nm
            : best_dispersion(design, status.measurements.dispersion_ps_nm);
    for (const auto& [name, found] :
         { std::pair("format", !told.format),
           std::pair("symbol_rate", !told.told_rate_follows(used.symbol_rate)),
           std::pair("rolloff", waveform && !told.rolloff),
           std::pair("dispersion_ps_nm", waveform && !told.dispersion_ps_nm),
           std::pair("polarizations", !told.polarizations) }) {
        if (found) {
            status.estimated.emplace_back(name);
        }
    }
    status.frequency_offset = measured(used.unfolded_hz(frequency_offset()));

    if (const auto& mirror = link->equalizer.mirror) {
        status.mirror = {
            used.unfolded_hz(frequency_offset() + mirror->distance * used.sample_rate), {}
        };
        for (size_t p = 0; p < design.polarizations; ++p) {
            status.mirror->image_db.push_back(
                10 * std::log10(mirror->moments.power[p] + 1e-15));
        }
    }
    status.clock_ppm = waveform ? measured(clock_ppm()) : std::nullopt;
    for (size_t p = 0; p < design.polarizations; ++p) {
        // Single precision cannot show more than 150 dB.
        status.snr_db.push_back(-10 * std::log10(std::max(double{ noise[p] }, 1e-15)));
    }
    return status;
}

} // namespace gr::poltrack::dsp
