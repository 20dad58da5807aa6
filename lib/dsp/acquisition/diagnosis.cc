// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/diagnosis.h"

#include "dsp/equalizer/lag_plan.h"

#include "dsp/core/rounding.h"

namespace gr::poltrack::dsp {
namespace {

std::string number(double value, int digits = 6)
{
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text.precision(digits);
    text << value;
    return text.str();
}

//! With the SI prefix that leaves one to three digits before the point.
std::string with_prefix(double value, const char* unit, int digits)
{
    constexpr std::array<const char*, 5> prefixes{ "", "k", "M", "G", "T" };
    value = rounded(value, digits);
    size_t prefix = 0;
    for (; std::abs(value) >= 1000 && prefix + 1 < prefixes.size(); ++prefix) {
        value /= 1000;
    }
    return number(value, digits) + " " + prefixes[prefix] + unit;
}

std::string copies_in_words(const std::array<size_t, 2>& pair)
{
    return std::string("the channels ") + tributary_names[pair[0]] + " and " +
           tributary_names[pair[1]] + " are copies of each other";
}

//! What was told and does not fit. Without lock, only the rate and the dispersion are
//! known.
std::string
differences(const receiver_settings& told, const link_settings& found, bool locks)
{
    std::string wrong;
    const auto add = [&](const std::string& what) {
        wrong += (wrong.empty() ? "" : " and ") + what;
    };
    if (std::abs(found.symbol_rate / told.symbol_rate.value_or(found.symbol_rate) - 1) >
        told_rate_range) {
        add("a symbol rate of " + with_prefix(found.symbol_rate, "Bd", 6));
    }
    const double error =
        std::abs(told.dispersion_ps_nm.value_or(found.dispersion_ps_nm)) -
        std::abs(found.dispersion_ps_nm);
    if (std::abs(error) * edge_delay_a_ps_nm(told, found.symbol_rate) *
            found.symbol_rate / told.sample_rate >
        2 * harmless_spread) {
        add("a dispersion of " + number(found.dispersion_ps_nm) + " ps/nm");
    }
    const double carrier = found.frequency_offset.value_or(0);
    if (told.frequency_offset && found.frequency_offset &&
        std::abs(*told.frequency_offset - carrier) >
            told_offset_range * found.symbol_rate) {
        add("a carrier at " + with_prefix(told.unfolded_hz(carrier), "Hz", 3));
    }
    if (locks && told.format && told.format->name() != found.format->name()) {
        add("the format " + found.format->name());
    }
    if (locks &&
        told.polarizations.value_or(found.polarizations) != found.polarizations) {
        add(found.polarizations == 1 ? "one polarization" : "two polarizations");
    }
    if (locks && wrong.empty() && told.rolloff &&
        (1 + *told.rolloff) * found.symbol_rate > told.sample_rate) {
        add("a symbol rate of " + with_prefix(found.symbol_rate, "Bd", 6) +
            ", at which the sample rate leaves no room for the roll-off");
    }
    if (locks && wrong.empty() &&
        std::abs(std::log(told.rolloff.value_or(found.rolloff) / found.rolloff)) >
            std::log(1.5)) {
        add("a roll-off of " + number(found.rolloff));
    }
    return wrong.empty() ? ""
                         : std::string("what was given does not fit: the signal ") +
                               (locks ? "locks with " : "has ") + wrong;
}

// The spectrum gives only a bound on the SNR, since noise may have its shape.
std::string without_constellation(const diagnosis_facts& facts)
{
    const link_solution& link = *facts.result.link;
    const receiver_design& design = *link.design;
    const double snr = snr_in(facts.spectrum, link);
    const std::string format =
        facts.told.format ? facts.told.format->name() : "a built-in format";
    return "a symbol clock was found at " +
           with_prefix(design.settings.symbol_rate, "Bd", 4) +
           ", but not the points of " + format + "; the spectrum shows an SNR of about " +
           number(std::round(10 * std::log10(std::max(snr, 0.1))) + 0.0) +
           " dB, so either its points are too dense for that, or the signal is of "
           "another kind or distorted";
}

} // namespace

std::string likely_cause(const diagnosis_facts& facts)
{
    const auto& [told, spectrum, channels, result, untold, untold_locks, cut_short] =
        facts;
    if (channels.dead) {
        return std::string("there is no signal in ") + tributary_names[*channels.dead];
    }
    if (channels.copies) {
        return copies_in_words(*channels.copies);
    }
    if (std::string wrong = untold ? differences(told, *untold, untold_locks) : "";
        !wrong.empty()) {
        return wrong;
    }
    if (!result.objection.empty()) {
        return result.objection;
    }
    if (spectrum.flat() && result.progress < search_progress::no_constellation) {
        return "the spectrum is flat, and no constellation was found: this is probably "
               "noise";
    }
    if (spectrum.real() && !spectrum.on_a_carrier()) {
        return "there is one real channel, and its signal is not on a carrier: Q is "
               "missing";
    }
    if (cut_short) {
        return "there is a signal, but a brief search found no lock on it; earlier "
               "failures have used up the work for a longer one";
    }
    if (result.progress == search_progress::no_constellation && result.link) {
        return without_constellation(facts);
    }
    const band signal = spectrum.bands(told.channel()).back();
    const std::string where =
        "there is a signal " + with_prefix(signal.width * told.sample_rate, "Hz", 3) +
        " wide around " +
        with_prefix(told.unfolded(signal.centre) * told.sample_rate, "Hz", 3);
    if (result.progress == search_progress::too_short && untold) {
        return where + " with a symbol clock at " +
               with_prefix(untold->symbol_rate, "Bd", 4) +
               ", but it has too few symbols" +
               (told.symbol_rate ? "" : "; a short burst needs symbol_rate");
    }
    return where + ", but no symbol clock was found in it: it is probably not "
                   "single-carrier QAM or PSK";
}

std::vector<std::string> assumptions_of(const receiver_settings& told,
                                        const link_settings& found)
{
    std::vector<std::string> warnings;
    const channel_wiring& wiring = found.wiring;
    if (wiring.order != channel_wiring{}.order) {
        std::string places;
        for (const size_t channel : wiring.order) {
            places += (places.empty() ? "" : ", ") + std::to_string(channel + 1);
        }
        warnings.push_back("The channels are out of order: numbers " + places +
                           " were taken as XI, XQ, YI, YQ.");
    }
    if (wiring.conjugated[0] != wiring.conjugated[1]) {
        warnings.push_back(std::string("In one polarization I and Q are exchanged, or "
                                       "one of them is inverted: the input ") +
                           (wiring.conjugated[0] ? "X" : "Y") + " was conjugated.");
    } else if (wiring.conjugated[0]) {
        warnings.emplace_back(
            "Both inputs were conjugated, to suit the sign of the dispersion.");
    }
    if (told.dispersion_ps_nm.value_or(found.dispersion_ps_nm) !=
        found.dispersion_ps_nm) {
        warnings.push_back("Only the opposite sign of the dispersion locks, so " +
                           number(found.dispersion_ps_nm) +
                           " ps/nm was used. The signal is probably conjugated.");
    }
    if (told.symbol_rate && !told.told_rate_follows(found.symbol_rate)) {
        const double share = found.symbol_rate / *told.symbol_rate - 1;
        warnings.push_back("The symbols come " + number(100 * std::abs(share), 2) +
                           " % " + (share > 0 ? "faster" : "slower") +
                           " than the rate given, so " +
                           with_prefix(found.symbol_rate, "Bd", 6) + " was used.");
    }
    if (!told.polarizations && found.polarizations < told.inputs) {
        warnings.emplace_back(
            "The two inputs carry one polarization, and were combined.");
    }
    return warnings;
}

std::optional<std::string> doubt_about_burst(const receiver_settings& told,
                                             const receiver_design& design)
{
    std::string assumed = told.rolloff || design.symbols_only() ? "" : "roll-off";
    if (!told.dispersion_ps_nm &&
        design.spread_of(greatest_dispersion) > harmless_spread) {
        assumed += assumed.empty() ? "dispersion" : " and dispersion";
    }
    if (assumed.empty()) {
        return std::nullopt;
    }
    return "The burst is too short for an estimate of its " + assumed +
           ". The figure is an earlier lock's, or else a usual one.";
}

std::optional<std::string> doubt_about_latency(const link_solution& link)
{
    const receiver_design& design = *link.design;
    const lag_plan lags(design);
    const auto& mirror = link.equalizer.mirror;
    const int64_t wait =
        mirror ? std::llround(static_cast<double>(mirror->delay) / design.sps) : 0;
    if (!lags.prompt) {
        return std::nullopt;
    }
    if (wait > 0) {
        return "Dispersion makes the mirror subcarrier late, so the output lags by " +
               std::to_string(std::max(lags.least, *design.settings.max_latency) + wait) +
               " symbols, which is more than max_latency.";
    }
    if (lags.least <= *design.settings.max_latency) {
        return std::nullopt;
    }
    return "This signal's filters need a max_latency of " + std::to_string(lags.least) +
           " symbols, and the output lags by that.";
}

// Half of a constellation's step in each symbol looks like a carrier offset.
std::optional<std::string> doubt_about_carrier(const link_solution& link)
{
    constexpr double plain_distance = 0.075; // symbol rates
    const double carrier =
        link.equalizer.carrier.at(static_cast<double>(link.window.symbols) / 2);
    const double distance = std::abs(carrier - link.band_middle.value_or(carrier));
    if (distance < plain_distance) {
        return std::nullopt;
    }
    return "The carrier lies " + number(distance, 2) +
           " symbol rates from the middle of the band. Unless a filter has cut one side "
           "of that, the points turn from symbol to symbol, as in pi/4-DQPSK, and the "
           "frequency offset holds that turn.";
}

std::vector<std::string> doubts_about(const channel_faults& channels,
                                      const receiver_design& design)
{
    if (channels.copies && design.densities.circular()) {
        return { "Check the cables: " + copies_in_words(*channels.copies) + "." };
    }
    return {};
}

} // namespace gr::poltrack::dsp
