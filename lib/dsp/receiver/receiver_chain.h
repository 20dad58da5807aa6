// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/link_solution.h"
#include "dsp/equalizer/tracking_equalizer.h"
#include "dsp/receiver/lock_machine.h"
#include "dsp/receiver/phase_walk.h"

namespace gr::poltrack::dsp {

//! The sampler and the equalizer in their closed loop, running from one acquisition.
class receiver_chain
{
public:
    explicit receiver_chain(std::shared_ptr<receiver_design> design);

    const std::shared_ptr<receiver_design>& design() const { return d_shared_design; }

    //! Symbol 0 lies at the input position `origin`. If `tuned`, the loops keep their
    //! gains.
    void start(const link_solution& link, int64_t origin, bool tuned);

    /*!
     * Recovers the symbols before an input position, and returns how many those are in
     * all. Unless it is prompt, it runs far enough ahead to have noticed a loss of lock
     * among them. `end` is where the input ends, if that is known. `lock` gets the
     * evidence.
     */
    int64_t recover_until(const input_view& in,
                          int64_t position,
                          std::optional<int64_t> end,
                          lock_machine& lock);

    //! The first symbol that lies nearer to an input position, or after it, than before.
    int64_t symbol_at(double position) const;

    //! As it last held.
    link_solution solution() const;

    //! How far the input is read before the origin, and beyond the position asked for.
    size_t history() const
    {
        return d_sampler.history() +
               static_cast<size_t>(std::max<int64_t>(-d_mirror_delay, 0));
    }
    size_t lookahead() const;

    const sampler& front_end() const { return d_sampler; }
    tracking_equalizer& equalizer() { return d_equalizer; }

    //! The tracker's estimates, as they were before the input ended.
    link_estimate estimate();

private:
    int64_t noticing_symbols() const;

    std::shared_ptr<receiver_design> d_shared_design;
    const receiver_design& d_design;
    sampler d_sampler;
    tracking_equalizer d_equalizer;
    std::optional<phase_walk> d_phase_walk; // behind a long fibre
    std::optional<link_estimate> d_last_estimate;
    int64_t d_mirror_delay = 0; // in samples
};

} // namespace gr::poltrack::dsp
