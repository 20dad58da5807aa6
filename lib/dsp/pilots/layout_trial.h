// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/pilots/aided_tracker.h"

namespace gr::poltrack::dsp {

//! A stretch of a record in which a frame's pilots were found.
struct frame_lock {
    frame_layout layout;
    int64_t first = 0;         //!< the symbol that the tracker is ready for
    int64_t first_certain = 0; //!< of the pilots that left no doubt
    int64_t end = 0;
};

struct trial_result {
    frame_lock lock;
    double offset = 0; //!< cycles a symbol
    bool held = false;
    float misfit = 1; //!< of the pilots that fit best, before any tracking
    double score = 0;
    float payload_power = 1;
    float noise = 0;
    jones equalizer{}; //!< at the first symbol
};

//! Tries one layout on a record of symbols near unit power, by tracking it both ways.
class layout_trial
{
public:
    //! The first estimate of the channel rests on this many pilots of each polarization.
    //! More would be blurred by phase noise.
    static constexpr size_t pilots_a_fit = 32;

    //! The record has a margin of the greatest delay between the inputs.
    layout_trial(const pilot_frame::sptr& frame,
                 const frame_layout& layout,
                 const dual_record& record);

    //! Whether the pilots tell X from Y, in the samples and as the two inputs had them.
    bool separates() const;

    //! The carrier offsets that fit the pilots, the likeliest first.
    std::vector<double> offsets() const;

    //! Of the pilots that fit best at an offset, without any tracking.
    float misfit(double offset) const { return least_misfit(fits_at(offset)); }

    //! It leaves the tracker tuned to the link.
    trial_result run(aided_tracker& tracker, double offset) const;

private:
    struct pass;

    struct placed_fit {
        int64_t symbol;
        pilot_equalizer fit;
    };

    static float least_misfit(const std::vector<placed_fit>& fits);

    //! Whether the pilots of X differ from those of Y that are `lag` later.
    bool differ(int64_t lag, bool conjugated) const;

    //! The offset near this one that fits the phase within each run of pilots best.
    double offset_within_runs(double offset) const;

    //! The channel at overlapping groups of pilots, with an offset taken out.
    std::vector<placed_fit> fits_at(double offset) const;

    //! From one symbol towards another, in either direction, for as long as lock holds.
    pass track(aided_tracker& tracker, int64_t from, int64_t end) const;

    pilot_schedule d_schedule;
    dual_record d_samples;
    int64_t d_first; // of the symbols that both inputs have
    int64_t d_end;
    std::vector<pilot_observation> d_pilots;
};

} // namespace gr::poltrack::dsp
