// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"

#include <memory>
#include <optional>

namespace gr::poltrack::dsp {

//! Welch's estimate of the power spectrum of X and Y together, and the channels in it.
class power_spectrum
{
public:
    //! `sps` is the number of samples a symbol. A band_folder may have `omitted` so many
    //! cycles a sample on either side of zero, which a skew's phase depends on.
    explicit power_spectrum(double sps, double omitted = 0);
    ~power_spectrum();

    //! How many samples make one periodogram.
    size_t size() const { return d_power.size(); }

    //! What follows is measured without this DC, and with Q advanced by `skews` samples.
    void correct(const point& dc, const std::array<double, 2>& skews);

    //! Blends in the periodogram of size() samples from `first` on.
    void add(const dual_view& in, int64_t first, double weight);

    //! Starts afresh from these samples.
    void measure(const dual_view& in);

    /*!
     * The centre of the band, one symbol rate wide, with the most log power, within
     * `range` of `guess`. Only the signal's two edges decide that, so neither a tilt nor
     * a carrier moves it much. Frequencies are in symbol rates.
     */
    double centre_near(double guess, double range) const;

    /*!
     * The centre of the strongest channel, or of the one nearest to zero where several
     * are about as strong. A `real` signal has a mirror image, and the positive one
     * counts.
     */
    double centre(bool real = false) const;

    /*!
     * What is left of a polarization's I/Q skew, in symbols up to `range`, or zero. Where
     * the spectrum has power at f and none at -f, I and Q are copies in quadrature, and a
     * skew shows in their phase. It would otherwise move the power to -f, and the centre
     * with it.
     */
    double skew_left(size_t polarization, double range) const;

private:
    struct transform;

    double d_sps;
    double d_omitted;
    point d_dc{};
    std::array<std::vector<sample>, 2> d_advances; // exp(i pi f skew), for each bin
    std::vector<double> d_power;

    // For each polarization and positive frequency: the mean of I conj(i Q), and of their
    // powers.
    std::array<std::vector<std::pair<std::complex<double>, double>>, 2> d_tributaries;
    std::unique_ptr<transform> d_transform;
};

struct spectral_peak {
    double frequency; //!< in cycles a sample, between the bins
    double power;
};

//! The highest bin of a power spectrum within `range` of zero.
spectral_peak highest_peak(const std::vector<double>& power, double range);

struct spectral_line {
    double frequency; //!< in cycles a sample
    double amplitude; //!< of the phasor, in each series
    double height;    //!< above the mean level, in standard deviations of that level
};

//! The strongest line within `range` of zero, in the sum of the spectra of these series.
spectral_line strongest_line(const std::vector<std::vector<sample>>& series,
                             double range);

} // namespace gr::poltrack::dsp
