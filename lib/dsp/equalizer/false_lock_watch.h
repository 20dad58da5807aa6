// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/symbol_density.h"

namespace gr::poltrack::dsp {

/*!
 * Notices a carrier that has slipped to where only some rings of a format fit, as the
 * outer ring of 32-APSK does after a sixteenth of a turn. A tracker stays there, and the
 * symbols look only a little noisier.
 *
 * For each such turn it sums the log-likelihood ratio against the present phase, and
 * keeps the sum from falling below zero. In a true lock it passes h with a chance of
 * exp(-h).
 */
class false_lock_watch
{
public:
    explicit false_lock_watch(const density_ladder& format);

    void start();

    //! Takes n symbols of a polarization, whose contrast by the density is given.
    //! Returns by how many nats the lock is still plausible.
    double observe(size_t polarization,
                   const symbol_density& density,
                   const sample* symbols,
                   size_t n,
                   double contrast);

private:
    struct rival {
        sample turn;
        std::array<double, 2> evidence{};
    };

    std::vector<rival> d_rivals;
};

} // namespace gr::poltrack::dsp
