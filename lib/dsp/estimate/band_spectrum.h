// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"
#include "dsp/core/jones.h"

#include <functional>
#include <optional>

namespace gr::poltrack::dsp {

//! Gives `take` the Hann-windowed transforms of X and Y, without DC, for up to `most`
//! frames that are spread evenly over the samples. Returns how many there were.
size_t for_each_periodogram(const dual_view& samples,
                            size_t size,
                            size_t most,
                            const std::function<void(dual_in)>& take);

//! A stretch of the spectrum that a signal fills.
struct band {
    double centre;
    double width;
};

//! One of the carriers that lie side by side in a spectrum.
struct carrier_band : band {
    double level = 1;     //!< of its density above the floor, on any one scale
    bool clocked = false; //!< whether it was seen to have a symbol clock
};

constexpr size_t most_carriers = 32;

/*!
 * The spectrum of a signal of which nothing is known, with as many bins as its width
 * needs, and the bands in it. Frequencies are in cycles a sample. Levels are those of X
 * and Y together, and white noise of unit power has the level 1.
 */
class band_spectrum
{
public:
    //! `sps` is the number of samples a symbol, where that is known. `channel` is the
    //! wanted one of several carriers.
    explicit band_spectrum(const dual_view& samples,
                           double sps = 1,
                           std::optional<band> channel = std::nullopt);

    //! Whether the samples have no imaginary part, and so the spectrum a mirror image.
    bool real() const { return d_real; }

    //! Whether a real signal lies away from zero frequency. Only that is a complex one.
    bool on_a_carrier() const { return d_real && !d_at_zero; }

    //! Whether it could be that of white noise, or of symbols.
    bool flat() const { return d_flat && !d_channel; }

    bool has_channel() const { return d_channel.has_value(); }

    //! Without tones.
    double level_at(double frequency) const;
    //! Beside a channel there may be only valleys, and the noise lies below those.
    double floor() const;
    double peak() const;

    /*!
     * Readings of the band that holds the frequency `near`, or else of the main one. The
     * first sees the gaps between neighbouring channels. A second, if it differs, bridges
     * the dips in the spectrum of a short pattern. A channel is the only reading.
     */
    std::vector<band> bands(std::optional<double> near) const;

    //! In the bandwidth of the symbol rate, if the noise floor goes on under the band.
    double snr(double centre, double symbol_rate) const;

    //! The power of the weaker principal state over that of the stronger, without noise.
    double weaker_polarization(const band& signal) const;

private:
    size_t size() const { return d_level.size(); }
    size_t bin_of(double frequency) const;
    void measure(const dual_view& samples, size_t bins);
    double occupied_bins() const;
    band band_in(const std::vector<double>& level, std::optional<double> near) const;

    std::vector<jones> d_covariance; // of each bin, in the transform's order
    std::vector<double> d_level;
    std::optional<band> d_channel;
    double d_floor = 0;
    bool d_real;
    bool d_at_zero = false; // whether the band covers zero frequency
    bool d_flat = true;
};

// Below the first weaker_polarization() there is one, and above the second there are two.
// A PDL of 6 dB gives 0.25.
constexpr double one_polarization = 0.08;
constexpr double two_polarizations = 0.5;

} // namespace gr::poltrack::dsp
