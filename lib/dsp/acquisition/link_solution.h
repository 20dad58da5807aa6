// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/equalizer_solution.h"
#include "dsp/equalizer/front_end_model.h"
#include "dsp/estimate/band_edges.h"
#include "dsp/estimate/band_spectrum.h"

namespace gr::poltrack::dsp {

//! The symbols of an opening that something is fitted to.
struct record_window {
    int64_t first = 0; //!< in samples
    size_t symbols = 0;
};

//! All that the receiver needs to start at the first symbol of a window.
struct link_solution {
    std::shared_ptr<receiver_design> design;
    record_window window;
    front_end_model front_end;
    symbol_clock clock;
    equalizer_solution equalizer;
    //! In symbol rates from the front end's centre, if the band's edges have shown it.
    std::optional<double> band_middle{};

    //! To another window of the same opening, in which the timing must be found again.
    void move_to(const record_window& other)
    {
        const auto samples = static_cast<double>(other.first - window.first);
        for (tone& one : front_end.tones) {
            one = one.from(samples);
        }
        equalizer.carrier.frequency = equalizer.carrier.at(samples / design->sps);
        window = other;
        equalizer.delays.clear();
        band_middle.reset();
    }

    //! To a window that begins a few whole symbols later, with the timing and the phase
    //! there.
    void shift(double symbols)
    {
        const double samples = std::round(symbols * design->sps);
        const double cycles =
            front_end.centre * samples + equalizer.carrier.frequency * symbols;
        equalizer.taps.multiply(scaled(identity, unit_phasor(-2 * pi * cycles)));
        if (equalizer.split != 0) {
            const sample apart = unit_phasor(-2 * pi * equalizer.split * symbols);
            equalizer.taps.multiply(diagonal(apart, std::conj(apart)));
        }
        if (auto& mirror = equalizer.mirror) {
            mirror->taps.multiply(
                scaled(identity, unit_phasor(-2 * pi * mirror->distance * samples)));
        }
        if (equalizer.level) {
            equalizer.level->shift(symbols);
        }
        clock.timing += samples / design->sps * (1 + clock.drift) - symbols;
        const auto kept = std::pair(equalizer.delays, band_middle);
        move_to({ window.first + std::llround(samples), window.symbols });
        std::tie(equalizer.delays, band_middle) = kept;
    }
};

//! The SNR of each of a link's polarizations, as its spectrum promises it.
inline double snr_in(const band_spectrum& spectrum, const link_solution& link)
{
    const receiver_design& design = *link.design;
    return spectrum.snr(link.front_end.carrier, 1 / design.sps) *
           static_cast<double>(design.inputs) / static_cast<double>(design.polarizations);
}

} // namespace gr::poltrack::dsp
