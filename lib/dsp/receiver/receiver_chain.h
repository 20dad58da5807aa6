// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/acquisition.h"
#include "dsp/equalizer/tracking_equalizer.h"

namespace gr::poltrack::dsp {

//! The sampler and the equalizer in their closed loop, running from one acquisition.
class receiver_chain
{
public:
    receiver_chain(const receiver_design& design, sampler_tools* tools);

    //! Symbol 0 lies at the input position `origin`. If `tuned`, the loops keep their
    //! gains.
    void start(const link_solution& link, int64_t origin, bool tuned);

    /*!
     * Recovers the symbols before an input position, and returns how many those are in
     * all. It runs far enough ahead to have noticed a loss of lock among them. `end` is
     * where the input ends, if that is known.
     */
    int64_t
    recover_until(const input_view& in, int64_t position, std::optional<int64_t> end);

    //! The first symbol that lies nearer to an input position, or after it, than before.
    int64_t symbol_at(double position) const;

    //! As it last held.
    link_solution solution() const;

    //! How far the input is read before the origin, and beyond the position asked for.
    size_t history() const { return d_sampler.history(); }
    size_t lookahead() const;

    const sampler& front_end() const { return d_sampler; }
    tracking_equalizer& equalizer() { return d_equalizer; }

    //! The tracker's estimates, as they were before the input ended.
    link_estimate estimate();

private:
    const receiver_design& d_design;
    sampler d_sampler;
    tracking_equalizer d_equalizer;
    std::optional<link_estimate> d_last_estimate;
};

} // namespace gr::poltrack::dsp
