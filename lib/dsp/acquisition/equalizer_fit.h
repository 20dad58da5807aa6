// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/carrier_path.h"
#include "dsp/acquisition/tap_regression.h"
#include "dsp/equalizer/equalizer_solution.h"
#include "dsp/equalizer/receiver_design.h"
#include "dsp/pilots/pilot_decisions.h"
#include "dsp/pilots/pilot_start.h"

namespace gr::poltrack::dsp {

/*!
 * The maximum-likelihood equalizer for a record of samples, two a symbol.
 *
 * Newton's method on soft decisions moves the taps, the carrier's path, the transmitter's
 * image and the noise level together. While the noise level is high the decisions know
 * only the format's outline, which pulls in from afar, and they sharpen as it falls.
 */
class equalizer_fit
{
public:
    //! The start need not know the carrier, beyond the offset that the samples are free
    //! of.
    equalizer_fit(const receiver_design& design,
                  dual_record samples,
                  equalizer_solution start);

    /*!
     * Finds the rest of the carrier offset, within `range` cycles a symbol, and the
     * phase. Returns whether there is a carrier.
     */
    bool find_carrier(double range);

    /*!
     * Finds the frame, and by its pilots the carrier and the rotation. Returns whether it
     * did. From then on, the fit takes the pilots as known.
     */
    bool find_pilots(aided_tracker& tracker);

    //! Finds the phase alone, where the samples are free of the offset already, and then
    //! the noise levels.
    void find_phase();

    //! Without `all`, it moves the carrier's path and the noise levels alone.
    void converge(bool all = true);

    //! Moves X and Y onto the same symbol. Returns whether that changed anything.
    bool align();

    //! The same record again, after a small change of the front end, and free of
    //! offset().
    void replace_samples(dual_record samples);

    //! The mean log-likelihood ratio of a symbol's polarization against a Gaussian
    //! signal.
    double contrast() const;

    //! Whether the phases follow the format's in each polarization, however noisy.
    bool promising() const;

    //! Whether they do so with little enough noise for a lock.
    bool shows_format() const;

    //! Whether each polarization is a different signal of the format.
    bool locked() const;

    //! Whether the symbols have the format's second and fourth moments, which a part of
    //! its points has not.
    bool has_moments() const;

    //! The first symbol and the end of the stretch whose phases follow the format best.
    std::array<size_t, 2> best_stretch() const;

    //! The recovered symbols that are not pilots, or all if there is no payload.
    dual_record payload() const;

    //! The power of the noise, as the pilots show it where there are any.
    double noise() const;

    //! How often it has decided all of its symbols, which is a measure of its work.
    size_t passes() const { return d_passes; }

    //! The carrier offset that has been removed, in cycles a symbol.
    double offset() const { return d_solution.offset; }

    //! By how much timing_error() grows in a symbol.
    double timing_drift() const;

    //! For each input, the factors by which other records should be added to it. They are
    //! free of offset(), as the samples are.
    std::array<complex_vector, 2> regress(const std::vector<dual_record>& records) const;

    //! As it holds at the first symbol.
    equalizer_solution solution() const;

private:
    size_t symbols() const { return d_equalized.size(); }
    float regularity() const;
    bool has_beating_evidence(size_t polarization) const;
    std::vector<std::vector<sample>> harmonics() const;
    void equalize();
    void follow_harmonics();
    void remove_offset(double offset);
    pilot_row pilots(size_t polarization, size_t first = 0) const;
    void recover();
    void remove_carrier();
    void try_rotations();
    void fit_noise_level(size_t polarization);
    void decide(bool fit_levels);
    void learn(bool all, float step);
    void arrange_polarizations(equalizer_solution& solution) const;

    const receiver_design& d_design;
    dual_record d_samples;
    equalizer_solution d_solution;
    std::optional<tap_regression> d_regression;
    carrier_path d_path;
    dual_record d_equalized;
    dual_record d_distorted; // free of the carrier, but with the transmitter's image
    dual_record d_recovered;
    dual_record d_errors;     // of those, scaled to a slope of 1 once decide() has ended
    dual_record d_tap_errors; // the same, at the taps' output
    std::array<float, 2> d_noise{};
    std::array<soft_statistics, 2> d_statistics{};
    float d_phase_curvature = 1;
    size_t d_passes = 0;
};

} // namespace gr::poltrack::dsp
