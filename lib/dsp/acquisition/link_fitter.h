// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/agenda.h"
#include "dsp/acquisition/blind_start.h"
#include "dsp/acquisition/equalizer_fit.h"
#include "dsp/acquisition/front_end_search.h"
#include "dsp/acquisition/link_solution.h"
#include "dsp/acquisition/opening.h"
#include "dsp/equalizer/sampler.h"

namespace gr::poltrack::dsp {

//! A fit of one hypothesis, with all that is needed to judge it.
struct fitted_link {
    link_solution link;
    bool locked = false;

    //! The mean log-likelihood ratio of a symbol against a Gaussian signal, in nats.
    double contrast = -1e30;

    dual_record symbols{}; //!< without pilots; there are none without a carrier
    double noise = 1;
    std::array<size_t, 2> stretch{}; //!< as equalizer_fit::best_stretch()
    size_t distinct = SIZE_MAX;      //!< symbols, as distinct_symbols() counts them
};

//! What a fit takes as known of an earlier solution, beyond its front end and clock rate.
enum class known_part {
    offset, //!< the equalizer and the carrier's frequency
    taps,   //!< the equalizer
    filter, //!< the equalizer but for a rotation of the polarization
};

/*!
 * Fits a link to one window of an opening: the front end, the symbol clock, the carrier
 * and the equalizer. Each is a batch estimate over the whole window, so that its first
 * symbol is recovered as well as its last.
 */
class link_fitter
{
public:
    //! The link has the design, the window and a start.
    link_fitter(link_solution link, opening& samples, agenda& work);

    const link_solution& link() const { return d_link; }

    //! As search_front_end().
    bool find_front_end(skew_range range);

    //! Returns clock_fit::prominence.
    double find_clock();

    //! Moves the carrier to where the band's edges put it, and gives the record there.
    dual_record centred_record();
    //! Finds the timing at which the link's taps hold, at its clock rate.
    void find_timing();

    //! The window at two samples a symbol, less a carrier.
    dual_record record(const chirp& carrier = {});

    //! From the link's taps, where `samples` is the record at its offset.
    fitted_link fit_blindly(const dual_record& samples, bool offset_known = false);
    fitted_link fit_to_pilots(const dual_record& samples);

    //! From the design and the window alone. So few symbols show no skew, no drift of the
    //! clock and no ramp before they have been decided.
    fitted_link fit_burst();

    //! From a solution that has been fitted, in the way in which it was.
    fitted_link refit();

    //! Finds the timing, and whatever else is not known. It locks only if it leaves no
    //! more noise than the link had.
    fitted_link resume(known_part known);

    //! The symbols that resume() needs to find the timing and the frame.
    static size_t resuming_symbols(const receiver_design& design);

private:
    double carrier_range() const;
    double known_carrier_range() const;
    bool find_pilots(equalizer_fit& fit);
    dual_record record_through(const front_end_model& model,
                               const chirp& carrier,
                               sampler::part part,
                               bool input);

    dual_record
    record_of_mirror(const equalizer_fit& fit, double distance, int64_t delay);
    void restore_mirror(equalizer_fit& fit);
    double carrier_of(const equalizer_fit& fit) const;
    std::vector<band> mirrors_of(const equalizer_fit& fit);
    bool discover_mirror(equalizer_fit& fit);

    fitted_link complete(equalizer_fit& fit);
    fitted_link concluded(const equalizer_fit& fit);
    fitted_link concluded_with_mirror(equalizer_fit& fit, bool seeks_mirror);

    fitted_link result_of(const equalizer_fit& fit, bool locked);

    link_solution d_link;
    const receiver_design& d_design;
    opening& d_opening;
    input_view d_input;
    dual_view d_without_tones;
    agenda& d_work;
    sampler d_sampler;
    std::optional<aided_tracker> d_pilot_tracker;
};

} // namespace gr::poltrack::dsp
