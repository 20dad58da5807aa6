// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_record.h"
#include "dsp/core/fourier_transform.h"
#include "dsp/estimate/band_spectrum.h"

namespace gr::poltrack::dsp {

//! A symbol clock as the spectrum shows it. Times are in samples.
struct clock_estimate {
    double rate; //!< in cycles a sample, as the next
    double centre;
    double rolloff;
    double delay = 0;       //!< of the band's upper edge after its lower
    double delay_error = 0; //!< one standard deviation
    double strength = 0; //!< the correlation's power over its noise's, or 0 for a guess
};

//! Where a clock is looked for.
struct clock_region {
    double centre;
    double rate;
    double width;                    //!< of each edge that is cut out, in symbol rates
    double greatest_delay;           //!< in samples
    std::optional<double> tolerance; //!< of a rate that is known, as a fraction
};

// An edge is cut out this wide, in symbol rates: for steep edges, and for all others.
constexpr double narrow_cut = 1.0 / 24;
constexpr double wide_cut = 1.0 / 4;
//! Where valleys have placed steep edges, this cut keeps more of the neighbours out.
constexpr double finest_cut = 1.0 / 64;

//! In symbols. A period is sought from this length on.
constexpr double shortest_pattern = 24;

//! Most links have less than this share of the longest fibre.
constexpr double short_reach = 1.0 / 25;

//! Of pulses whose roll-off nothing shows.
constexpr double usual_rolloff = 0.1;

/*!
 * Symbol rate, dispersion and roll-off, whatever the format.
 *
 * The two edges of a linearly modulated band, one symbol rate apart, carry the same data.
 * Their cross-ambiguity function peaks at the symbol rate, and at the delay that
 * dispersion puts between them. Against frequency, their correlation is half a cosine as
 * wide as the roll-off.
 */
class cyclic_spectrum
{
public:
    //! The spectrum is that of the samples, which must outlive this.
    cyclic_spectrum(const dual_view& samples,
                    size_t inputs,
                    const band_spectrum& spectrum);

    std::optional<clock_estimate> find(const clock_region& region);

    //! Whether there is a clock beyond doubt. This is quicker than to find it.
    bool is_plain(const clock_region& region);

    /*!
     * A short pattern has a spectrum of lines, of which any two correlate. Its period
     * gives the rate instead, if it has 2^n - 1 or 2^n symbols, as most have.
     */
    std::vector<clock_estimate> of_pattern(const band& signal);

    //! The period in samples with which the signal repeats, if that is within these.
    std::optional<double> period_within(double shortest, double longest);

    //! The squared correlation coefficient of a band with the conjugate of its negative.
    double likeness_to_image(const band& signal) const;

    //! The points of all its transforms so far, which is a measure of its work.
    size_t work() const { return d_work; }

private:
    using series = std::vector<sample>;
    using pair_series = std::vector<series>; //!< one for each input, or each pair of them

    struct ambiguity_peak {
        int64_t lag;
        double offset;
        double margin; //!< of its power over the threshold, as that is measured
    };

    //! The two edges of a region, and where they correlate.
    struct edge_match {
        pair_series upper;
        pair_series lower;
        double spacing; //!< between them, in cycles a sample
        double step;    //!< samples to one of an edge
        int64_t reach;
        ambiguity_peak peak;
    };

    void transform(series& values, bool forward = true);
    std::vector<float>
    energy_of_transforms(const pair_series& rows, size_t size, bool forward);
    pair_series bins_of(double frequency_shift);
    size_t wrapped(int64_t bin) const;
    pair_series cut(const pair_series& bins, int64_t first, size_t count) const;
    pair_series edge(int64_t first, size_t count);
    std::optional<ambiguity_peak> ambiguity(const pair_series& upper,
                                            const pair_series& lower,
                                            int64_t reach,
                                            double lowest,
                                            double highest);
    std::optional<edge_match> match_edges(const clock_region& region);
    clock_estimate fit(double rate, double centre, double delay);

    dual_view d_samples;
    size_t d_inputs;
    size_t d_size;
    fourier_transform d_fft;
    size_t d_work = 0;
    pair_series d_bins;
    float d_scale = 1;            // that gives the strongest bins unit power
    std::vector<float> d_echoes;  // the squared autocorrelation, once it is needed
    std::vector<float> d_levels;  // the expected power of each bin, over the inputs
    std::vector<float> d_weights; // that whiten the signal, and count noise for less
};

} // namespace gr::poltrack::dsp
