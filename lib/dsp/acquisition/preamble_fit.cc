// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/preamble_fit.h"

#include "dsp/acquisition/front_end_search.h"
#include "dsp/acquisition/silent_symbols.h"
#include "dsp/core/fourier_transform.h"
#include "dsp/core/pauli.h"
#include "dsp/estimate/spectrum.h"

namespace gr::poltrack::dsp {
namespace {

// In nats. Noise gains so much in about one burst of 1e6, over all times and carriers.
constexpr double plain_preamble_nats = 28;

// In symbol rates, from the centre of the band.
constexpr double preamble_carrier_range = 0.15;

//! The pilots in a burst's first block, and how well they fit samples that come two a
//! symbol.
class preamble
{
public:
    preamble(const pilot_frame& frame, double symbols)
        : d_polarizations(frame.polarizations())
    {
        const size_t count =
            frame.first_from(std::llround(std::min<double>(symbols, equalizer_block)));
        d_positions.assign(frame.positions().begin(),
                           frame.positions().begin() +
                               static_cast<std::ptrdiff_t>(count));
        d_values.assign(frame.values().begin(),
                        frame.values().begin() + static_cast<std::ptrdiff_t>(count));
    }

    size_t size() const { return d_values.size(); }

    //! The sum of received times sent^H, without a carrier in cycles a symbol.
    jones correlation(dual_in samples, double carrier) const
    {
        jones sum{};
        for (size_t i = 0; i < size(); ++i) {
            sum = plus(sum, outer(received(samples, i, carrier), d_values[i]));
        }
        return sum;
    }

    //! The carrier at which that is strongest, and its energy there.
    std::pair<double, double> strongest(dual_in samples, fourier_transform& fft) const
    {
        constexpr size_t bins = 8 * 128;
        std::vector<double> powers(bins);
        for (size_t pair = 0; pair < 2 * d_polarizations; ++pair) {
            sample* products = fft.input(bins);
            std::fill_n(products, bins, 0);
            for (size_t i = 0; i < size(); ++i) {
                products[d_positions[i]] = samples[pair % 2][2 * d_positions[i]] *
                                           std::conj(d_values[i][pair / 2]);
            }
            const sample* spectrum = fft.forward();
            for (size_t bin = 0; bin < bins; ++bin) {
                powers[bin] += std::norm(spectrum[bin]);
            }
        }
        const double carrier = highest_peak(powers, preamble_carrier_range).frequency;
        return { carrier, energy(correlation(samples, carrier)) };
    }

    //! What undoes the channel that fits by least squares.
    jones equalizer(dual_in samples) const
    {
        jones own{};
        for (const point& value : d_values) {
            own = plus(own, outer(value, value));
        }
        const jones cross = correlation(samples, 0);
        return d_polarizations == 2
                   ? product(own, inverse(cross))
                   : scaled(adjoint(cross), own[0].real() / energy(cross));
    }

    //! The power of the errors, and of the pilots, in a polarization.
    std::pair<double, double> powers(dual_in samples, const jones& equalizer) const
    {
        double errors = 0;
        double sent = 0;
        for (size_t i = 0; i < size(); ++i) {
            const point recovered = product(equalizer, received(samples, i, 0));
            for (size_t p = 0; p < d_polarizations; ++p) {
                errors += std::norm(recovered[p] - d_values[i][p]);
                sent += std::norm(d_values[i][p]);
            }
        }
        const auto count = static_cast<double>(size() * d_polarizations);
        return { errors / count, sent / count };
    }

private:
    point received(dual_in samples, size_t i, double carrier) const
    {
        const sample turn =
            unit_phasor(-2 * pi * carrier * static_cast<double>(d_positions[i]));
        return { turn * samples.x[2 * d_positions[i]],
                 turn * samples.y[2 * d_positions[i]] };
    }

    size_t d_polarizations;
    std::vector<int64_t> d_positions;
    std::vector<point> d_values;
};

} // namespace

std::optional<link_solution>
fit_preamble(link_solution link, opening& samples, agenda& work)
{
    const receiver_design& design = *link.design;
    equalizer_solution& equalizer = link.equalizer;
    const preamble pilots(*design.settings.pilots,
                          static_cast<double>(samples.size()) / design.sps);
    if (pilots.size() < pilot_frame::fewest_pilots) {
        return std::nullopt;
    }
    link.front_end.inputs =
        inputs_with(design.settings.skews, design.settings.sample_rate);
    centre_on_burst(design, samples.samples(design.settings.wiring), link.front_end);
    link.window = { 0, 2 * equalizer_block };
    const auto record = [&] {
        return link_fitter(link, samples, work).record(equalizer.carrier);
    };

    fourier_transform fft;
    const dual_record untimed = record();
    double start = 0; // in symbols
    double most = 0;
    for (size_t first = 0; first < 2 * most_silent_symbols; ++first) {
        if (const auto [carrier, strength] =
                pilots.strongest(untimed.data() + first, fft);
            strength > most) {
            most = strength;
            start = static_cast<double>(first) / 2;
            equalizer.carrier.frequency = carrier;
        }
    }
    link.window = { std::llround(start * design.sps), equalizer_block };
    link.clock.timing = static_cast<double>(link.window.first) / design.sps - start;
    link.front_end.carrier += equalizer.carrier.frequency / design.sps;

    // The data beside the pilots would bias the correlation's peak, but not the errors'
    // dip.
    const auto noise_at = [&](double timing) {
        link.clock.timing = timing;
        const dual_record timed = record();
        return pilots.powers(timed.data(), pilots.equalizer(timed.data())).first;
    };
    for (const double step : { 0.15, 0.05 }) {
        const double middle = link.clock.timing;
        const std::array noises{ noise_at(middle - step),
                                 noise_at(middle),
                                 noise_at(middle + step) };
        const double bend = noises[0] - 2 * noises[1] + noises[2];
        link.clock.timing =
            middle +
            (bend > 0 ? step * std::clamp((noises[0] - noises[2]) / (2 * bend), -2.0, 2.0)
                      : 0);
    }
    equalizer.carrier.frequency += pilots.strongest(record().data(), fft).first;
    const dual_record timed = record();
    const jones matrix = pilots.equalizer(timed.data());
    const auto [noise, power] = pilots.powers(timed.data(), matrix);
    // Each input and polarization takes up one pilot's worth of the noise.
    const auto free =
        static_cast<double>((pilots.size() - design.inputs) * design.polarizations);
    if (!(free * std::log1p(power / noise) > plain_preamble_nats)) {
        return std::nullopt;
    }
    equalizer.taps = butterfly_taps(design.reach);
    equalizer.taps.multiply(matrix);
    equalizer.image = image_canceller(design.densities.circular());
    equalizer.noise_levels.fill(design.densities.nearest_level(noise));
    equalizer.fitted_symbols = pilots.size();
    equalizer.pilots =
        std::make_shared<pilot_schedule>(design.settings.pilots, frame_layout{});
    equalizer.autocorrelation = tap_regression(timed, design.reach).autocorrelation();
    return link;
}

} // namespace gr::poltrack::dsp
