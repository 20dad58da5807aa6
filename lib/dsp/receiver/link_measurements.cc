// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/link_measurements.h"

#include "dsp/stages/filter_design.h"

namespace gr::poltrack::dsp {
namespace {

// Responses are read at this many steps to either side of the carrier, up to 0.36 symbol
// rates, where no roll-off up to 0.28 folds the spectrum.
constexpr int response_steps = 9;
constexpr double response_step = 0.04;

constexpr double degrees = 180 / pi;

iq_faults receiver_faults(const input_correction& input, double sample_rate)
{
    const auto [from_q, from_i] = input.balance;
    return { measured((input.skews[1] - input.skews[0]) / sample_rate),
             measured(-std::atan(from_i) * degrees),
             measured(10 * std::log10((1 + from_i * from_i) / (from_q * from_q))) };
}

//! In cycles a sample, as it was before any fold.
double mirror_distance(const link_solution& link)
{
    const link_settings& used = link.design->settings;
    const double carrier = link.front_end.carrier;
    return used.unfolded(carrier + link.equalizer.mirror->distance) -
           used.unfolded(carrier);
}

iq_faults with_even_part(const measurement& skew, std::complex<double> even)
{
    const std::complex<double> ratio = (1.0 - even) / (1.0 + even);
    return { skew,
             measured(-std::arg(ratio) * degrees),
             measured(20 * std::log10(std::abs(ratio))) };
}

/*
 * The canceller's response is -d(f) for a distortion u + d conj(u). A gain g and a
 * quadrature error q give (1 - g exp(-i q)) / (1 + g exp(i q)) at every frequency, and a
 * skew t adds i tan(pi f t), which is odd.
 */
iq_faults
transmitter_faults(const image_canceller& image, size_t polarization, double symbol_rate)
{
    std::complex<double> even = 0;
    double moment = 0;
    double weight = 0;
    // With fewer steps, the noise of the farthest taps would fold onto the middle one.
    constexpr int steps = 2 * response_steps;
    for (int step = 1; step <= steps; ++step) {
        const double frequency = (step - 0.5) * response_step / 2;
        const std::complex<double> above = -image.response(frequency)[polarization];
        const std::complex<double> below = -image.response(-frequency)[polarization];
        even += (above + below) / (2.0 * steps);
        moment += std::atan((above - below).imag() / 2) * frequency;
        weight += pi * frequency * frequency;
    }
    return with_even_part(measured(moment / weight / symbol_rate), even);
}

/*
 * The subcarrier gets d conj(mirror), and the mirror m conj(subcarrier). The moments give
 * both but for a common phase. Their mean is the even part above, and half their
 * difference the odd part, so only a skew can show what the even part is made of.
 */
iq_faults faults_across(const link_solution& link, size_t polarization, double noise)
{
    constexpr double plain_deviations = 4;
    constexpr double tolerated_even_part =
        0.5 / degrees; // a quadrature error of 1 degree
    const mirror_solution& mirror = *link.equalizer.mirror;
    const link_settings& used = link.design->settings;
    // The taps are Wiener's, and leave a little of the mirror for less of its noise.
    const std::complex<double> overlap =
        mirror.moments.overlap[polarization] / (1 + noise);
    const double cancelled = std::sqrt(
        std::max(mirror.moments.power[polarization] - std::norm(overlap), 1e-30) /
        (1 + noise));
    const std::complex<double> in_mirror = -std::conj(overlap) / cancelled;
    const std::complex<double> in_own =
        cancelled / std::abs(1.0 - overlap) * (1 + noise) + noise * in_mirror;

    const double from_laser = -mirror_distance(link) / 2 * link.design->sps;
    const auto parts_for = [&](double ratio) {
        const std::complex<double> odd =
            (in_own / ratio - in_mirror * ratio) / std::copysign(2.0, from_laser);
        const std::complex<double> even = (in_own / ratio + in_mirror * ratio) / 2.0;
        return std::pair(std::abs(odd), even * std::complex(0.0, std::abs(odd)) / odd);
    };
    // The two may differ in power from before the modulator or from after it, and a skew
    // then passes for a quadrature error. The smaller fault is the likelier.
    const double own_level =
        static_cast<double>(link.design->polarizations) * (1 - used.rolloff / 4 + noise);
    const auto after = parts_for(1);
    const auto before = parts_for(std::sqrt(mirror.moments.level / own_level));
    const bool differ = std::abs(before.second - after.second) > tolerated_even_part;
    const auto [odd, even] =
        differ && std::abs(before.second) < std::abs(after.second) ? before : after;
    const double frequency =
        std::sqrt(from_laser * from_laser + 1.0 / 12) * used.symbol_rate;
    const measurement skew = measured(std::atan(odd) / (pi * frequency));
    if (differ || !(2 * odd * std::sqrt(mirror.moments.symbols) > plain_deviations)) {
        return { skew, std::nullopt, std::nullopt };
    }
    return with_even_part(skew, even);
}

//! From the delay between a subcarrier and its mirror, which lie many symbol rates apart.
double dispersion_across(const link_solution& link)
{
    const receiver_design& design = *link.design;
    const link_settings& used = design.settings;
    const mirror_solution& mirror = *link.equalizer.mirror;
    const auto lag_of = [](const butterfly_taps& taps) {
        constexpr double step = 2 * response_step;
        sample turn = 0;
        for (int i = -response_steps; i + 2 <= response_steps; ++i) {
            turn += trace(product(taps.response(i * response_step + step),
                                  adjoint(taps.response(i * response_step))));
        }
        return std::arg(turn) / (2 * pi * step);
    };
    const double delay = static_cast<double>(mirror.delay) +
                         (lag_of(mirror.taps) - lag_of(link.equalizer.taps)) * design.sps;
    return delay / edge_delay_a_ps_nm(used, mirror_distance(link) * used.sample_rate);
}

void measure_fibre(const receiver_design& design,
                   const link_solution& link,
                   link_measurements& result)
{
    const link_settings& told = design.settings;
    // An input's level is that of its I and its Q together.
    const auto level_of = [&](size_t p) {
        const input_correction& input = link.front_end.inputs[p];
        const auto [from_q, from_i] = input.balance;
        return std::sqrt(1 +
                         (input.real ? 1 : (1 + from_i * from_i) / (from_q * from_q))) /
               input.gain;
    };
    const auto x_gain = static_cast<float>(level_of(1) / level_of(0));
    const auto response = [&](int step) {
        return product(link.equalizer.taps.response(step * response_step),
                       diagonal(x_gain, 1));
    };
    const bool dual = design.polarizations == 2;
    double moment = 0; // of the group delay against frequency
    double weight = 0;
    double dgd = 0;
    double loss = 0;
    for (int step = -response_steps; step < response_steps; ++step) {
        const jones lower = response(step);
        const jones upper = response(step + 1);
        const jones rotation =
            dual ? product(nearest_unitary(upper), adjoint(nearest_unitary(lower)))
                 : product(upper, adjoint(lower));
        const double phase =
            dual ? std::arg(determinant(rotation)) / 2 : std::arg(rotation[0]);
        const double frequency = (step + 0.5) * response_step;
        moment += phase / (2 * pi * response_step) * frequency;
        weight += frequency * frequency;
        const jones special = scaled(rotation, unit_phasor(-phase));
        dgd += std::atan2(length(hermitian_parts(scaled(special, sample(0, -1)))),
                          trace(special).real() / 2) /
               (pi * response_step * 2 * response_steps);
        const jones gains = product(adjoint(lower), lower);
        const auto [strong, weak] =
            std::pair(trace(gains).real() / 2 + length(hermitian_parts(gains)),
                      trace(gains).real() / 2 - length(hermitian_parts(gains)));
        loss += 10 * std::log10(strong / weak) / (2 * response_steps);
    }
    // The taps' phase is the opposite of that of the dispersion which they undo.
    const double curvature_a_ps_nm =
        -chromatic_dispersion(1, told.wavelength, told.symbol_rate).phase(1) / pi;
    const double dispersion = told.dispersion_ps_nm + moment / weight / curvature_a_ps_nm;
    // Dispersion that spreads a pulse by fewer symbols is lost among the filters' own
    // group delays. A signal that is too slow to show even a short fibre, in ps/nm, does
    // not show that there is none, and what no fibre has is a filter's.
    constexpr double visible_spread = 0.25;
    constexpr double short_fibre = 500;
    if (!design.symbols_only() &&
        std::abs(dispersion - told.dispersion_ps_nm) < greatest_dispersion &&
        design.spread_of(std::max(std::abs(dispersion), short_fibre)) > visible_spread) {
        result.dispersion_ps_nm = measured(dispersion);
    } else if (link.equalizer.mirror && design.spread_of(short_fibre) *
                                                std::abs(mirror_distance(link)) *
                                                design.sps >
                                            visible_spread) {
        result.dispersion_ps_nm = measured(dispersion_across(link));
    }
    if (dual) {
        result.dgd =
            design.symbols_only() ? std::nullopt : measured(dgd / told.symbol_rate);
        result.pdl_db = measured(loss);
    }
}

} // namespace

link_measurements no_measurements(size_t inputs, size_t polarizations)
{
    link_measurements result;
    result.receiver.resize(inputs);
    result.transmitter.resize(polarizations);
    result.carrier_leak_db.resize(polarizations);
    return result;
}

link_measurements
measure_link(const link_solution& link, const link_estimate& tracked, bool crowded)
{
    const receiver_design& design = *link.design;
    const link_settings& told = design.settings;
    link_measurements result = no_measurements(design.inputs, design.polarizations);
    result.snr_db = measured(tracked.snr_db);
    result.linewidth = measured(tracked.linewidth * told.symbol_rate);
    result.sop_rate = measured(tracked.sop_rate * told.symbol_rate);
    measure_fibre(design, link, result);

    // The two ends' faults differ only in that the carrier turns between them.
    constexpr double fewest_cycles = 2;
    const double offset = told.unfolded(link.front_end.centre) * design.sps +
                          link.equalizer.carrier.frequency;
    const bool apart =
        std::abs(offset) * static_cast<double>(link.equalizer.fitted_symbols) >
        fewest_cycles;
    for (size_t p = 0; p < design.inputs; ++p) {
        if (apart && told.front_end && !link.front_end.inputs[p].real) {
            result.receiver[p] =
                receiver_faults(link.front_end.inputs[p], told.sample_rate);
        }
        // In a band that is narrow and far from zero, these look just as a skew does.
        if (crowded && std::abs(offset) > 1) {
            result.receiver[p].quadrature_deg = result.receiver[p].imbalance_db =
                std::nullopt;
        }
    }
    for (size_t p = 0; apart && told.correct_iq && p < design.polarizations; ++p) {
        const image_canceller& image = link.equalizer.image;
        if (link.equalizer.has_twin) {
            continue;
        }
        if (link.equalizer.mirror) {
            result.transmitter[p] =
                faults_across(link, p, std::pow(10, -tracked.snr_db / 10));
            continue;
        }
        // A subcarrier's own band shows nothing of its transmitter. An image there shows
        // that it is none.
        const bool has_own_modulator = !crowded || image.shows_image();
        if (design.densities.circular() && has_own_modulator) {
            result.transmitter[p] = transmitter_faults(image, p, told.symbol_rate);
        }
        // Below this the estimate is its own noise.
        const double floor = 8 * std::pow(10, -tracked.snr_db / 10) /
                             static_cast<double>(link.equalizer.fitted_symbols);
        if (const double leak = std::norm(image.leak()[p]); leak > floor) {
            result.carrier_leak_db[p] = 10 * std::log10(leak);
        }
    }
    return result;
}

} // namespace gr::poltrack::dsp
