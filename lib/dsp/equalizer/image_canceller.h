// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/butterfly_taps.h"

namespace gr::poltrack::dsp {

/*!
 * Undoes the transmitter's I/Q imbalance, quadrature error, skew and carrier leak. They
 * stand still only where the carrier has been removed. There each polarization gets a
 * short filter on its own conjugate, which is a widely linear equalizer, and a constant.
 *
 * All taps are estimated, but only those that are worth their time are applied.
 */
class image_canceller
{
public:
    //! At a small roll-off the taps of a skew fall slowly. Beyond this reach they are 17
    //! dB below the image.
    static constexpr std::ptrdiff_t greatest_reach = 24;
    static constexpr size_t margin = greatest_reach + simd::fir_window::overread;

    //! A format that is not circular is its own conjugate, so that only the leak can be
    //! told.
    explicit image_canceller(bool circular = true);

    bool active() const { return d_groups > 0; }
    const point& leak() const { return d_leak; }

    //! At a frequency in symbol rates.
    point response(double frequency) const;

    //! The filter's output for one block. Adding it, and the leak, corrects the block.
    void image_of(dual_in symbols, dual_out image);

    //! out = symbols + image + leak, for one block.
    void add(dual_in symbols, dual_in image, dual_out out) const;

    /*!
     * Takes a share `step` of the Newton step from whole blocks of n symbols at unit
     * power, of which so many are `distinct`. `errors` are scaled to have a slope of 1,
     * and `noise` is the symbols' noise power.
     */
    void learn(dual_in symbols,
               dual_in errors,
               size_t n,
               size_t distinct,
               float step,
               float noise);

    //! For symbols that are swapped, and then each multiplied by a phasor.
    void rearrange(bool swap, const point& phasors);

private:
    point& tap(std::ptrdiff_t j) { return d_taps[greatest_reach + j]; }

    std::array<point, 2 * greatest_reach + 1> d_taps{};
    std::array<std::array<bool, 2>, 2 * greatest_reach + 1>
        d_copies{}; // taps that stay zero
    point d_leak{};
    size_t d_groups =
        0; // that are applied: the middle tap with the leak, then pairs of taps
    bool d_circular;
    simd::fir_window d_window{ greatest_reach, 1 };
};

} // namespace gr::poltrack::dsp
