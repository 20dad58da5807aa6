// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/equalizer_solution.h"
#include "dsp/equalizer/receiver_design.h"
#include "dsp/pilots/pilot_decisions.h"

namespace gr::poltrack::dsp {

/*!
 * Soft decisions on recovered blocks, at a noise level that follows them, and Page's
 * CUSUM test of whether their phases still follow the format's.
 */
class lock_monitor
{
public:
    explicit lock_monitor(const receiver_design& design) : d_design(&design) {}

    void start(const equalizer_solution& solution, bool locked);

    //! Writes the soft errors of a block. Returns whether its phases follow the format's.
    //! It counts against lock all the same if another test has `vetoed` that.
    //! With pilots, which are `first` symbols into their schedule, only that other test
    //! counts.
    bool observe(dual_in symbols,
                 dual_out errors,
                 bool vetoed,
                 const pilot_schedule* pilots,
                 int64_t first);

    bool locked() const { return d_locked; }

    //! Whether the evidence of late has been against the present state.
    bool in_doubt() const { return d_doubt > 0; }

    //! Of a polarization's soft errors, once their part along the symbols is taken out.
    float slope(size_t polarization) const { return d_slopes[polarization]; }
    float noise() const;
    std::array<size_t, 2> noise_levels() const;

private:
    const receiver_design* d_design;
    std::array<double, 2> d_levels{}; // on the density ladder, not rounded
    std::array<float, 2> d_slopes{};
    std::array<float, 2> d_noise{};
    size_t d_noisiest_level = 0;
    double d_doubt = 0; // in nats
    bool d_locked = false;
    bool d_first = true;
};

} // namespace gr::poltrack::dsp
