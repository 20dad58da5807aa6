// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/stages/stream_stage.h"
#include "gap_detector.h"

#include <deque>

namespace gr::poltrack {

//! The samples of one call of a stage's work, with what their tags say.
class input_batch
{
public:
    //! The next n samples of a block, which has had `position` before. They stay in the
    //! scheduler's buffer.
    input_batch(block& owner,
                dsp::dual_in samples,
                size_t n,
                gap_detector& gaps,
                uint64_t position,
                double sample_rate);
    input_batch(input_batch&&) = default;

    size_t size() const { return d_size; }

    //! Copies the samples that are left, so that the batch outlasts the call.
    void keep();

    //! Gives the rest to a stage, and the tags that it marks to `marked`. If it
    //! `may_pause`, it does so before a search. Returns whether all is given.
    bool feed(dsp::stream_stage& stage, std::deque<port_tag>& marked, bool may_pause);

private:
    struct event {
        size_t offset;
        port_tag incoming;
        bool is_gap;
    };

    dsp::dual_in d_rest;
    size_t d_size;
    size_t d_done = 0;
    std::deque<event> d_events;
    bool d_ends_burst = false;
    std::vector<gr_complex> d_kept;
};

} // namespace gr::poltrack
