// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/butterfly.h"
#include "dsp/equalizer/carrier_tracker.h"
#include "dsp/equalizer/channel_logger.h"
#include "dsp/equalizer/decision_monitor.h"
#include "dsp/equalizer/error_audit.h"
#include "dsp/equalizer/jitter_canceller.h"
#include "dsp/equalizer/lag_plan.h"
#include "dsp/equalizer/lock_evidence.h"
#include "dsp/equalizer/sampler.h"
#include "dsp/equalizer/sop_feedback.h"
#include "dsp/equalizer/timing_loop.h"

#include "dsp/equalizer/transmitter_canceller.h"

namespace gr::poltrack::dsp {

/*!
 * From a sampler to recovered symbols, a block at a time: the butterfly filter, the
 * cancellers of the transmitter's faults and of jitter, and the tracker. It steers the
 * sampler too.
 *
 * All that adapts learns from the tracker's final, smoothed output, so the carrier is
 * tracked once. A calm link is looked at in one block of eight and glanced at in the
 * others. Its taps move in one of sixteen. Symbols are counted from the start.
 */
class tracking_equalizer
{
public:
    //! No more symbols than this lie from one block that is looked at to the next.
    static constexpr int64_t calm_interval = 8 * equalizer_block;

    //! The sampler must outlive it, and be started with it.
    tracking_equalizer(const receiver_design& design, sampler& front);

    //! If `tuned`, it keeps the tracker's gains and the SOP's rate.
    void start(const equalizer_solution& solution, bool tuned);

    //! The verdict on its evidence so far. A lock in doubt is looked at in every block.
    void set_lock(bool locked, bool in_doubt);

    //! Takes one more block from the sampler. Symbols from `end` on are no signal, and
    //! nothing is learnt from them.
    void advance(const input_view& in, int64_t end);

    //! Up to which symbol there is evidence, and up to which there is output.
    int64_t recovered() const { return d_recovered; }
    int64_t finished() const { return d_lags.prompt ? d_tracked.end() : d_finished; }
    const lag_plan& lags() const { return d_lags; }
    //! By at most how many symbols the first lags the sampler, and the second the first.
    int64_t recovering_lag() const;
    int64_t finishing_lag() const;

    //! The n symbols of output from one on. All before it may then be forgotten.
    dual_in output(int64_t first, size_t n);

    //! All that has been tracked from a symbol on, of which the later part is not final.
    dual_view upcoming(int64_t first)
    {
        const int64_t end = std::max(d_recovered, finished());
        return first < end ? d_tracked.view(first, static_cast<size_t>(end - first))
                           : d_tracked.view(d_tracked.end(), 0);
    }
    //! Lets the output before a symbol be forgotten unread.
    void skip_output(int64_t end) { d_taken = end; }

    //! Of the blocks that it has looked at, for the caller to take from.
    std::deque<lock_evidence>& evidence() { return d_evidence; }

    channel_logger& logger() { return d_logger; }

    //! As it last held, with the carrier at the sampler's next symbol.
    equalizer_solution solution() const;

    //! The noise power of each polarization.
    const std::array<float, 2>& noise() const
    {
        return (d_final_monitor ? *d_final_monitor : d_monitor).noise();
    }

    const std::array<size_t, 2>& noise_levels() const { return d_good_levels; }
    carrier_tracker& tracker() { return d_tracker; }
    const carrier_tracker& tracker() const { return d_tracker; }

private:
    static constexpr auto block = static_cast<int64_t>(equalizer_block);

    dual_view samples_of_block(int64_t first);
    void equalize_block();
    void track_block(int64_t end);
    void cancel_jitter(int64_t first, const carrier_frame& frame, dual_out corrected);
    void reflect_beyond(int64_t end);
    void steer_sampler();
    void recover_block(int64_t end);

    void finish_block(int64_t end);
    void forget(int64_t end);
    int64_t observing_interval(int64_t end) const;
    void observe_block();
    void audit_block();
    carrier_frame
    frame_of_block(size_t first = 0, size_t n = equalizer_block, double offset = 0);
    timing_loop::verdict follow_timing(const dual_view& samples, dual_in errors);
    void learn_from_block(dual_out errors, float elapsed, lock_evidence& evidence);

    const receiver_design& d_design;
    const lag_plan d_lags;
    sampler& d_sampler;
    butterfly d_butterfly;
    transmitter_canceller d_transmitter;
    carrier_tracker d_tracker;
    decision_monitor d_monitor;
    // Of the output, where echoes make that differ from what the tracker gave.
    std::optional<decision_monitor> d_final_monitor;
    timing_loop d_timing;
    jitter_canceller d_jitter;
    error_audit d_audit;
    sop_feedback d_sop;
    band_edge_filter d_edges;
    polarization_combiner d_combiner;
    equalizer_solution d_start;
    bool d_locked = false;
    bool d_in_doubt = false;
    bool d_tracker_has_agreed = false;

    dual_history d_samples;
    dual_history d_equalized;
    dual_history d_corrected; // the tracker's input
    dual_history d_tracked;
    // The symbols that have been judged, and those that have been freed of echoes too.
    int64_t d_recovered = 0;

    int64_t d_finished = 0;
    int64_t d_taken = 0;
    int64_t d_last_observed = 0;
    int64_t d_last_update = 0;
    int64_t d_last_image_update = 0;
    int64_t d_last_study = 0;
    int64_t d_updates = 0;
    double d_centroid_error = 0;

    float d_input_power = 0;
    std::array<size_t, 2> d_good_levels{}; // of the noise, when last learnt from
    jones d_undoing = identity; // the tracker's, in the last block that was learnt from
    std::deque<lock_evidence> d_evidence;
    channel_logger d_logger;
};

} // namespace gr::poltrack::dsp
