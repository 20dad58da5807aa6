// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/butterfly.h"
#include "dsp/equalizer/carrier_tracker.h"
#include "dsp/equalizer/decision_monitor.h"
#include "dsp/equalizer/lock_evidence.h"
#include "dsp/equalizer/sampler.h"
#include "dsp/equalizer/sop_feedback.h"

namespace gr::poltrack::dsp {

//! What the equalizer asks of the sampler before it.
struct sampler_correction {
    double delay = 0;  //!< symbols
    double faster = 0; //!< as a fraction of the clock's rate
    double offset = 0; //!< cycles a symbol
};

//! The channel that the tracker undid in the block that begins at a symbol.
struct channel_record {
    int64_t symbol;
    jones channel;
};

/*!
 * From two samples a symbol to recovered symbols, a block at a time: the butterfly
 * filter, the transmitter's image canceller and the tracker.
 *
 * All that adapts learns from the tracker's final, smoothed output, so the carrier is
 * tracked once. A calm link is looked at in one block of eight and glanced at in the
 * others. Its taps move in one of sixteen. Symbols are counted from the start.
 */
class tracking_equalizer
{
public:
    //! A block is recovered at most this many symbols after its samples and their margin
    //! came.
    static constexpr size_t latency = carrier_tracker::delay + 3 * equalizer_block;

    //! No more symbols than this lie from one block that is looked at to the next.
    static constexpr int64_t calm_interval = 8 * equalizer_block;

    explicit tracking_equalizer(const receiver_design& design);

    //! If `tuned`, it keeps the tracker's gains and the SOP's rate.
    void start(const equalizer_solution& solution, bool tuned);

    //! The verdict on its evidence so far. A lock in doubt is looked at in every block.
    void set_lock(bool locked, bool in_doubt);

    //! Room for the next block of samples, which begin margin_symbols() before symbol 0.
    dual_out next_samples() { return d_samples.grow(2 * equalizer_block); }

    //! Takes those samples. Symbols from `end` on are no signal, and nothing is learnt
    //! from them.
    sampler_correction advance(int64_t end);

    int64_t recovered() const { return d_recovered; }

    //! The n symbols of output from one on. All before it may then be forgotten.
    dual_in output(int64_t first, size_t n);

    //! Lets the output before a symbol be forgotten unread.
    void skip_output(int64_t end) { d_taken = end; }

    //! Of the blocks that it has looked at, for the caller to take from.
    std::deque<lock_evidence>& evidence() { return d_evidence; }

    //! While it is not null, each block is added to it.
    void record_channel(std::vector<channel_record>* records) { d_records = records; }

    //! As it last held. Its offset is the one that the sampler has left.
    equalizer_solution solution() const;

    //! The noise power of each polarization.
    const std::array<float, 2>& noise() const { return d_monitor.noise(); }

    carrier_tracker& tracker() { return d_tracker; }
    const carrier_tracker& tracker() const { return d_tracker; }

private:
    static constexpr auto block = static_cast<int64_t>(equalizer_block);

    dual_view samples_of_block(int64_t first);
    void track_block(int64_t end);
    void reflect_beyond(int64_t end);
    void finish_block(int64_t end, sampler_correction& correction);
    int64_t observing_interval(int64_t end) const;
    void observe_block(sampler_correction& correction);
    jones channel_of_block();
    double lateness(const dual_view& samples, dual_in errors);
    void learn_from_block(dual_out errors, float elapsed, sampler_correction& correction);

    const receiver_design& d_design;
    butterfly d_butterfly;
    image_canceller d_image;
    carrier_tracker d_tracker;
    decision_monitor d_monitor;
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
    dual_history d_predicted; // that, as it was expected to come out
    dual_history d_images;    // the canceller's part in it
    dual_history d_tracked;
    int64_t d_first_image = 0;
    int64_t d_recovered = 0;
    int64_t d_taken = 0;
    int64_t d_last_observed = 0;
    int64_t d_last_update = 0;
    int64_t d_updates = 0;
    double d_centroid_error = 0;
    double d_mean_advance = 0;

    float d_input_power = 0;
    std::array<size_t, 2> d_good_levels{}; // of the noise, when last learnt from
    jones d_channel = identity;            // of the last block that was learnt from
    std::deque<lock_evidence> d_evidence;
    std::vector<channel_record>* d_records = nullptr;
};

} // namespace gr::poltrack::dsp
