// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/blind_start.h"
#include "dsp/acquisition/equalizer_fit.h"
#include "dsp/equalizer/sampler.h"

namespace gr::poltrack::dsp {

//! How far an acquisition came.
enum class acquisition_outcome { no_signal, no_clock, no_constellation, locked };

//! All that the receiver needs to start at the first symbol of a record.
struct link_solution {
    front_end_model front_end;
    symbol_clock clock;
    equalizer_solution equalizer;
    acquisition_outcome outcome = acquisition_outcome::no_clock;
    double contrast =
        -1e30; //!< of the equalizer's output, to rank those that have no lock
};

/*!
 * Blind acquisition on a record: the front end, the symbol clock, the equalizer's blind
 * start and its maximum-likelihood fit, in that order. Each step is a batch estimate over
 * the whole record, so that its first symbol is recovered as well as its last. Where the
 * record shows the pilots of the settings, they take the blind start's place.
 */
class acquisition
{
public:
    //! The longest record that is of use, and the shortest, in symbols.
    static constexpr size_t most_symbols = 32000;
    static constexpr size_t fewest_symbols = 5 * equalizer_block;

    //! Runs the receiver from a solution over this many symbols, and says whether it
    //! held.
    using confirmation = std::function<bool(const link_solution&, size_t symbols)>;

    acquisition(const receiver_design& design, sampler_tools* tools);

    /*!
     * From nothing. `samples` can be read as far beyond both ends as a sampler does.
     * Without lock, the result is the best that was found.
     */
    link_solution
    search(const dual_view& samples, size_t symbols, const confirmation& confirm);

    //! Finds the timing and the carrier alone, for a link that has not changed otherwise.
    std::optional<link_solution>
    resume(const dual_view& samples, size_t symbols, link_solution last);

    //! The same if the carrier's frequency has stayed too, in a fraction of the time.
    std::optional<link_solution>
    resume_quickly(const dual_view& samples, size_t symbols, link_solution last);

    //! The same if the polarization has turned too.
    std::optional<link_solution>
    resume_rotated(const dual_view& samples, size_t symbols, link_solution last);

    //! The most symbols that those use.
    size_t resuming_symbols() const;

private:
    void find_timing(const dual_view& samples, size_t symbols, link_solution& link);
    dual_record record(const link_solution& link,
                       double offset,
                       sampler::part part = sampler::part::signal);
    dual_record record_of_dc(link_solution link, double offset);
    bool find_clock(link_solution& link);
    link_solution find_equalizer(const link_solution& front,
                                 const dual_record& samples,
                                 const separation& start);
    std::optional<link_solution> train_on_pilots(link_solution link,
                                                 const dual_record& samples,
                                                 const butterfly_taps& taps);
    void complete(link_solution& link, equalizer_fit& fit);
    void refine_front_end(link_solution& link, equalizer_fit& fit);
    link_solution attempt(link_solution link, bool all_branches);

    const receiver_design& d_design;
    sampler d_sampler;
    std::optional<aided_tracker> d_pilot_tracker;
    dual_view d_samples;
    size_t d_symbols = 0; // of this attempt
};

} // namespace gr::poltrack::dsp
