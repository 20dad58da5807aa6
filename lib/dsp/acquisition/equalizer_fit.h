// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/carrier_path.h"
#include "dsp/acquisition/leak_path.h"
#include "dsp/acquisition/mirror_fit.h"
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
 * image, mirror and echoes, and the noise level together. While the noise level is high
 * the decisions know only the format's outline, which pulls in from afar, and they
 * sharpen as it falls.
 */
class equalizer_fit
{
public:
    //! The start need not know the carrier, beyond the offset that the samples are free
    //! of. Its mirror is dropped.
    equalizer_fit(const receiver_design& design,
                  dual_record samples,
                  equalizer_solution start);

    /*!
     * Finds the rest of the carrier offset, within `range` cycles a symbol, and the
     * phase. If it is `steady`, its ramp and split are known. Returns whether there is a
     * carrier.
     */
    bool find_carrier(double range, bool steady);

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
    //! carrier().
    void replace_samples(dual_record samples);

    //! Cancels a mirror from the next step on, with taps that start from zero. Its record
    //! is made as the samples are.
    void add_mirror(double distance, int64_t delay, dual_record samples);
    void replace_mirror_samples(dual_record samples)
    {
        d_mirror->replace_samples(std::move(samples));
    }
    const std::optional<mirror_solution>& mirror() const { return d_solution.mirror; }
    //! As find_mirror(), in such a record.
    std::optional<mirror_place> look_for_mirror(const dual_record& samples,
                                                int64_t reach) const;

    //! Notes whether such a record has the symbols themselves.
    void look_for_twin(const dual_record& samples, int64_t reach);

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

    //! The carrier that has been removed from the samples.
    const chirp& carrier() const { return d_solution.carrier; }
    double split() const { return d_path.split(); }

    // What is left to explain, and what could: before the carrier is removed, and after.
    const dual_record& samples() const { return d_samples; }
    const butterfly_taps& taps() const { return d_solution.taps; }
    //! At a slope of 1, as the next.
    const dual_record& tap_errors() const { return d_tap_errors; }
    const dual_record& errors() const { return d_errors; }
    //! The symbols that the echo canceller gets.
    const dual_record& with_echoes() const
    {
        return d_solution.echoes.active() ? d_with_echoes : d_recovered;
    }
    bool has_image() const { return d_solution.image.shows_image(); }
    const echo_canceller& echoes() const { return d_solution.echoes; }
    //! It is learnt from the next converge() on.
    void add_echo_tile(std::ptrdiff_t index, bool image)
    {
        d_solution.echoes.add_tile({ index, image });
    }
    //! As distinct_symbols() counts them, once it has converged.
    size_t distinct() const
    {
        return d_regression ? d_regression->distinct() : symbols();
    }

    //! As it holds at the first symbol.
    equalizer_solution solution() const;

private:
    size_t symbols() const { return d_equalized.size(); }
    float regularity() const;
    bool has_beating_evidence(size_t polarization) const;
    std::vector<std::vector<sample>> harmonics() const;
    void equalize();
    void equalize_and_level();
    void follow_harmonics();
    void remove_offset(const chirp& offset);
    pilot_row pilots(size_t polarization, size_t first = 0) const;
    void recover();
    void remove_carrier();
    void try_rotations();
    void try_centring();
    void fit_noise_level(size_t polarization);
    void decide(bool fit_levels);
    void learn(bool all, float step);
    void arrange_polarizations(equalizer_solution& solution) const;

    const receiver_design& d_design;
    dual_record d_samples;
    equalizer_solution d_solution;
    std::optional<tap_regression> d_regression;
    carrier_path d_path;
    leak_path d_leak;
    std::optional<mirror_fit> d_mirror;
    dual_record d_equalized;
    dual_record d_distorted; // free of the carrier, but with the transmitter's image
    dual_record d_with_echoes;
    dual_record d_recovered;
    dual_record d_errors;     // of those, scaled to a slope of 1 once decide() has ended
    dual_record d_tap_errors; // the same, at the taps' output
    std::array<float, 2> d_noise{};
    std::array<soft_statistics, 2> d_statistics{};
    float d_phase_curvature = 1;
    size_t d_passes = 0;
};

} // namespace gr::poltrack::dsp
