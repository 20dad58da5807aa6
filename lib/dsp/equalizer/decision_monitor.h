// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/equalizer_solution.h"
#include "dsp/equalizer/false_lock_watch.h"
#include "dsp/equalizer/receiver_design.h"
#include "dsp/estimate/moment_check.h"
#include "dsp/pilots/pilot_decisions.h"

namespace gr::poltrack::dsp {

/*!
 * Soft decisions on recovered blocks, at a noise level that follows them, and the
 * evidence that their phases follow the format's.
 */
class decision_monitor
{
public:
    explicit decision_monitor(const receiver_design& design)
        : d_design(&design), d_false_lock(design.densities)
    {
    }

    void start(const equalizer_solution& solution);

    /*!
     * Writes the soft errors of a block, and returns lock_evidence::points. Its pilots,
     * if any, are `first` symbols into their schedule. Lock bears a little more noise
     * once it `holds`.
     */
    double observe(dual_in symbols,
                   dual_out errors,
                   bool holds,
                   const pilot_schedule* pilots,
                   int64_t first);

    //! The soft errors alone, at a slope of 1 unless most decisions are in doubt.
    void errors_of(dual_in symbols,
                   dual_out errors,
                   const pilot_schedule* pilots,
                   int64_t first) const;

    //! Whether the first symbols of a block give no reason to look at all of it.
    bool looks_calm(dual_in symbols) const;

    //! Of the blocks that followed the format.
    bool has_moments() const { return d_moments.passes(d_design->densities); }

    //! Of a polarization's soft errors, once their part along the symbols is taken out.
    float slope(size_t polarization) const { return d_slopes[polarization]; }
    const std::array<float, 2>& noise() const { return d_noise; }
    std::array<size_t, 2> noise_levels() const;

private:
    void try_less_noise(dual_in symbols, const std::array<float, 2>& energies);

    const receiver_design* d_design;
    false_lock_watch d_false_lock;
    size_t d_until_try = 1;           // blocks
    std::array<double, 2> d_levels{}; // on the density ladder, not rounded
    std::array<float, 2> d_slopes{};
    std::array<float, 2> d_noise{};
    moment_check d_moments;
    size_t d_noisiest_level = 0;
    float d_blocks = 0; // behind the means
};

} // namespace gr::poltrack::dsp
