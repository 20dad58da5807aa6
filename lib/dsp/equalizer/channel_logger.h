// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/carrier_tracker.h"
#include "dsp/equalizer/channel_log.h"
#include "dsp/equalizer/sampler.h"

#include <deque>

namespace gr::poltrack::dsp {

//! Gathers what the equalizer's parts did to each block, which they do at different
//! times.
class channel_logger
{
public:
    //! Nothing is logged while the log is null.
    void set_log(channel_log* log, bool with_excerpts);
    bool active() const { return d_log != nullptr; }
    void start();

    //! Just before the sampler makes so many symbols.
    void note_sampling(const sampler& front, const butterfly_taps& taps, int64_t symbols);
    //! The block that begins at a symbol has been tracked.
    void note_tracking(int64_t first, const carrier_frame& frame, dual_in samples);
    //! The same for one of the equalizer's blocks, which is now final.
    void note_output(int64_t first, dual_in symbols, const pilot_schedule* pilots);

private:
    struct mark {
        channel_record record; // at the symbol `elapsed`, with the taps alone
        double samples_a_symbol;
        double cycles_a_symbol;
    };

    void finish(dual_in symbols, const simd::known_symbols& known);

    channel_log* d_log = nullptr;
    bool d_with_excerpts = false;
    double d_cycles = 0;
    std::deque<mark> d_marks;
    std::deque<block_excerpt> d_unfinished;
};

} // namespace gr::poltrack::dsp
