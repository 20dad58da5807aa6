// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/fit_review.h"

#include "dsp/estimate/format_family.h"
#include "dsp/estimate/format_fit.h"
#include "dsp/estimate/pattern_period.h"
#include "dsp/modem/formats.h"
#include "dsp/modem/slicer.h"
#include "dsp/modem/soft_bits.h"

namespace gr::poltrack::dsp {
namespace {

// These are misfits in nats a value. Below the first, no other format could fit much
// better. A wrong format trails the right one by the second. Beyond the third, no format
// fits.
constexpr double good_fit = 0.002;
constexpr double plainly_worse = 0.01;
constexpr double poor_fit = 0.018;

// Chance gives a histogram up to this misfit, in nats in all.
constexpr double chance_misfit = 40;

// Two formats fit alike within this many nats in all.
constexpr double alike_nats = 10;

// In bits. Two estimates of one shaping differ by less.
constexpr double same_shaping = 0.045;

constexpr size_t fewest_reviewed = 400;

//! The misfits of a format are known if it is built in, and shaped no more than its
//! family.
bool is_in_a_family(const constellation& format)
{
    if (!is_named(format)) {
        return false;
    }
    const format_family* family = family_with(format.name());
    if (family == nullptr) {
        return format.name() == "pm-bpsk" || format.name() == "ps-qpsk";
    }
    return format.probabilities().empty() ||
           family->entropy(family->steepest) < entropy_of(format) / 2;
}

//! Of the levels of I and Q, if the format is square or cross QAM.
std::optional<float> grid_spacing(const receiver_design& design)
{
    const slicer grid(design.settings.format);
    const bool on_grid = grid.kind() == slicer::shape::square_qam ||
                         grid.kind() == slicer::shape::cross_qam;
    return on_grid ? std::optional(grid.spacing()) : std::nullopt;
}

//! Whether I or Q of a polarization shows the levels of a QAM grid, and the other none. A
//! fit can settle so, and then takes its noise from the first alone.
bool hides_a_tributary(const fitted_link& fit, float spacing)
{
    constexpr double plain_visibility = 0.2;
    constexpr double plain_ratio = 3;
    constexpr double chance_deviations = 6;
    const size_t n = std::min<size_t>(fit.symbols.size(), 4096);
    for (size_t p = 0; p < fit.link.design->polarizations; ++p) {
        const sample* symbols = fit.symbols.data()[p];
        const auto [weak, strong] = std::minmax(
            { std::abs(grid_visibility(symbols, n, iq_part::in_phase, spacing)),
              std::abs(grid_visibility(symbols, n, iq_part::quadrature, spacing)) });
        if (strong > plain_ratio * weak &&
            strong - weak >
                std::max(plain_visibility, chance_deviations / std::sqrt(n))) {
            return true;
        }
    }
    return false;
}

} // namespace

fit_review review(const fitted_link& fit, bool format_open, bool settled)
{
    const receiver_design& design = *fit.link.design;
    const constellation& format = *design.settings.format;
    fit_review result;
    if (fit.symbols.size() < fewest_reviewed) {
        return result;
    }
    const bool on_pilots = fit.link.equalizer.pilots != nullptr;
    if (!on_pilots && !is_white(fit.symbols.view())) {
        result.objection = "each symbol resembles the last: the symbol rate is probably "
                           "lower, or the data is not random";
        return result;
    }
    const std::optional<float> spacing = grid_spacing(design);
    if (format_open && fit.locked && spacing && design.polarizations == 2 && !on_pilots &&
        !format.probabilities().empty()) {
        const std::vector<grid_mixture> possible = possible_mixtures(*spacing);
        result.mixtures_tried = possible.size();
        result.mixture = find_mixture(possible, fit.symbols.view());
    }
    if (result.mixture) {
        const dual_record parted = result.mixture->undone(fit.symbols.view());
        result.better_format =
            format_identifier(parted.view(), 2, fit.noise, false).ranking()[0].name;
        result.objection = "the symbols look like " + result.better_format +
                           ", but X and Y could not be parted";
        return result;
    }
    if (spacing && hides_a_tributary(fit, *spacing)) {
        result.warnings.push_back("One tributary shows the levels of " + format.name() +
                                  " and its partner does not, perhaps through skew in "
                                  "the transmitter. The blind SNR is then too high.");
    }
    if (!format_open && !is_in_a_family(format)) {
        return result;
    }
    const format_identifier identifier(
        fit.symbols.view(), design.polarizations, fit.noise, on_pilots);
    const std::string base = base_of(format.name());
    format_fit own = identifier.fit(format.name(), !format.probabilities().empty());
    if (!format_open && own.misfit < good_fit) {
        return result;
    }
    const std::vector<format_fit> ranking = identifier.ranking();
    const format_fit& best = ranking[0];
    if (!format_open && base_of(best.name) == base &&
        family_with(best.name) != family_with(format.name()) &&
        own.misfit > best.misfit + plainly_worse) {
        result.warnings.push_back("The rings are nearer to those of " + best.name +
                                  " than of " + format.name() + ", which costs SNR.");
    }
    const format_fit* rival = nullptr;
    for (const format_fit& one : ranking) {
        if (base_of(one.name) == base) {
            own.misfit = std::min(own.misfit, one.misfit);
        } else if (rival == nullptr) {
            rival = &one;
        }
    }
    const bool same = best.name == format.name() ||
                      (settled && family_with(best.name) == family_with(format.name()) &&
                       std::abs(entropy_of(*named_format(best.name)) / 2 -
                                entropy_of(format) / 2) < same_shaping);
    if (format_open && !same) {
        result.better_format = best.name;
    }
    // Where no format fits, the least bad one is no better a picture.
    result.fits_no_format = best.misfit > poor_fit + chance_misfit / identifier.values();
    if (result.fits_no_format) {
        result.warnings.push_back(
            "The errors around the points of " + format.name() +
            " are not Gaussian noise. The signal may be distorted, or mix several "
            "formats, and the blind SNR may then be wrong.");
    }
    if (rival != nullptr &&
        own.misfit > rival->misfit + std::max(plainly_worse, rival->misfit)) {
        result.objection =
            format_open
                ? "the symbols have structure, but fit no built-in format that locks"
                : "the symbols look like " + rival->name + ", and not like " +
                      format.name();
    } else if (format_open && rival != nullptr &&
               (rival->misfit - own.misfit) * identifier.values() < alike_nats) {
        result.warnings.push_back("The formats " + format.name() + " and " + rival->name +
                                  " fit alike; the first was used.");
    }
    return result;
}

} // namespace gr::poltrack::dsp
