// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <array>
#include <cstddef>
#include <deque>
#include <optional>

namespace gr::poltrack::dsp {

/*!
 * The linewidth from the growth of the phase's variance with time.
 *
 * The filter that undoes dispersion smooths the local oscillator's phase over the spread
 * of a pulse. A tracker looks at shorter times than that, and so misses up to half of the
 * linewidth behind a long fibre.
 */
class phase_walk
{
public:
    //! Phases come `interval` symbols apart, and a pulse is spread over `spread`.
    phase_walk(double spread, size_t interval);

    //! Twice the phase, in any turn.
    void add(double doubled_phase);

    //! The next phase does not follow from the last.
    void interrupt() { d_phases.clear(); }

    //! Times the symbol time. There is none until it is known to about 25 %.
    std::optional<double> linewidth() const;

private:
    struct moments {
        double count = 0;
        double mean = 0;
        double variance = 0;
    };

    size_t d_lag;
    size_t d_interval;
    std::deque<double> d_phases;
    std::array<moments, 2> d_steps{}; // over the lag, and over twice that
};

} // namespace gr::poltrack::dsp
