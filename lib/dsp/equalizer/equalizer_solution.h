// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/echo_canceller.h"
#include "dsp/equalizer/image_canceller.h"
#include "dsp/equalizer/mirror_solution.h"
#include "dsp/estimate/chirp.h"
#include "dsp/estimate/least_squares.h"
#include "dsp/framing/pilot_schedule.h"

#include <optional>

namespace gr::poltrack::dsp {

//! A level that moves, as a tracker is to find it at its start.
struct moving_level {
    static constexpr size_t span = 16;     //!< symbols
    static constexpr size_t longest = 640; //!< symbols

    double rate = 0; //!< the share by which the gain must grow in a symbol
    //! For each of the first spans, what the gain must be beyond that. A transmitter that
    //! is just being switched on is too quick for a tracker that has no lock yet.
    std::vector<float> gains{};

    //! To a start that is so many symbols later, or earlier.
    void shift(double symbols)
    {
        const auto spans = static_cast<std::ptrdiff_t>(std::ceil(symbols / span));
        if (spans < 0 && !gains.empty()) {
            gains.insert(gains.begin(), static_cast<size_t>(-spans), float{ gains[0] });
        } else if (spans > 0) {
            gains.erase(gains.begin(),
                        gains.begin() +
                            std::min(spans, static_cast<std::ptrdiff_t>(gains.size())));
        }
    }

    //! To the samples of n symbols from `first` on, two for each.
    void apply(int64_t first, dual_out samples, size_t n) const
    {
        for (size_t k = 0; k < 2 * n; ++k) {
            const auto index = static_cast<size_t>(std::max<int64_t>(
                                   first + static_cast<int64_t>(k / 2), 0)) /
                               span;
            if (index >= gains.size()) {
                return;
            }
            samples.x[k] *= gains[index];
            samples.y[k] *= gains[index];
        }
    }
};

//! All that turns two samples a symbol into points of the format, as it holds at one
//! symbol.
struct equalizer_solution {
    butterfly_taps taps; //!< with the phase and SOP at that symbol
    image_canceller image;
    echo_canceller echoes;
    std::optional<mirror_solution> mirror; //!< of a subcarrier
    bool has_twin = false; //!< whether the carrier in a mirror's place has the same data
    chirp carrier;         //!< removed before the taps, with time in symbols
    //! In cycles a symbol. X's carrier is so far above that, and Y's as far below.
    double split = 0;
    //! If the timing jitters: the delay of each block that was fitted, after the first.
    std::vector<double> delays;
    std::optional<moving_level> level;
    std::optional<point> moving_leak; //!< beyond the image canceller's, if there is one
    std::array<size_t, 2> noise_levels{}; //!< on the density ladder

    //! Where the output has pilots, if they have been found, from that symbol on.
    std::shared_ptr<const pilot_schedule> pilots;

    //! Of the samples, in X and Y together, over that at lag zero.
    complex_vector autocorrelation;

    //! So many symbols at a start have echoes of others that were never seen. They say
    //! nothing against lock.
    int64_t run_in = 0;
    //! How many symbols the taps were fitted to. They suit the middle of those best.
    size_t fitted_symbols = 0;

    //! By how much pmd_error() grows in a symbol, at each lag from 1 on.
    std::optional<std::array<jones, greatest_pmd_lag>> pmd_drift;

    //! Gives each output what was learnt of the other's transmitter.
    void swap_cancellers()
    {
        image.rearrange(true, { 1, 1 });
        echoes.rearrange(true, { 1, 1 });
        std::swap(noise_levels[0], noise_levels[1]);
    }

    //! Delays Y by whole symbols, and then mixes the outputs. What was learnt of each
    //! output's transmitter then no longer holds.
    void remix(int delay, const jones& mixing)
    {
        taps.delay_output(1, delay);
        taps.multiply(mixing);
        image = image_canceller();
        echoes = {};
    }

    //! Swaps the outputs, and then multiplies each by a phasor.
    void rearrange(bool swap, const point& phasors)
    {
        const jones change = swap ? jones{ 0, phasors[0], phasors[1], 0 }
                                  : diagonal(phasors[0], phasors[1]);
        taps.multiply(change);
        if (mirror) {
            mirror->rearrange(change);
        }
        image.rearrange(swap, phasors);
        echoes.rearrange(swap, phasors);
        if (moving_leak) {
            moving_leak = { phasors[0] * (*moving_leak)[swap ? 1 : 0],
                            phasors[1] * (*moving_leak)[swap ? 0 : 1] };
        }
        if (swap) {
            split = -split;
            std::swap(noise_levels[0], noise_levels[1]);
            pmd_drift.reset();
        }
    }
};

//! In cycles a symbol, each symbol. The carrier moves no faster.
constexpr double greatest_ramp = 2e-6;

//! The last level of the density ladder at which a lock counts. Neighbouring points are
//! then 2.5 noise deviations apart, which is a BER of about 0.07: far beyond any FEC.
constexpr size_t noisiest_locked_level = 6;

} // namespace gr::poltrack::dsp
