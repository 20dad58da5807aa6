// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/echo_search.h"

#include "dsp/equalizer/butterfly_taps.h"
#include "dsp/simd/convolution_kernels.h"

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
    //! dB below the image, and are the echo canceller's.
    static constexpr std::ptrdiff_t greatest_reach = tile_length + tile_reach;
    static constexpr size_t margin = greatest_reach + simd::fir_window::overread;

    //! A format that is not circular is its own conjugate, so that only the leak can be
    //! told.
    explicit image_canceller(bool circular = true);

    bool active() const { return d_groups > 0; }
    //! Whether it applies more than the leak, beyond chance.
    bool shows_image() const;
    const point& leak() const { return d_leak; }

    //! At a frequency in symbol rates.
    point response(double frequency) const;

    //! For one block: out = symbols + image, where `image` gets the filter's output and
    //! may be `out`. It is zero while the canceller is not active.
    void correct(dual_in symbols, dual_out image, dual_out out);
    //! What is to be added to that.
    point applied_leak() const { return active() ? d_leak : point{}; }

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

    //! Adds to the constant, and applies it from now on.
    void move_leak(const point& change);

    //! Holds at zero the taps at which Q is a delayed copy of I. Takes what learn() does.
    void find_copies(dual_in symbols, dual_in errors, size_t n, size_t distinct);

    //! For symbols that are swapped, and then each multiplied by a phasor.
    void rearrange(bool swap, const point& phasors);

private:
    using tap_sums = std::array<point, 2 * greatest_reach + 1>;

    void convolve(dual_in symbols, dual_out image);
    tap_sums correlate(dual_in symbols, dual_in errors, size_t n);
    point& tap(std::ptrdiff_t j) { return d_taps[greatest_reach + j]; }

    tap_sums d_taps{};
    // The taps that stay zero.
    std::array<std::array<bool, 2>, 2 * greatest_reach + 1> d_copies{};
    point d_leak{};
    // Those that are applied: the middle tap with the leak, and then pairs of taps.
    size_t d_groups = 0;
    bool d_circular;
    simd::fir_window d_window{ greatest_reach, 1 };
    std::shared_ptr<const simd::bin_gains> d_gains; // of the taps, until they change
};

} // namespace gr::poltrack::dsp
