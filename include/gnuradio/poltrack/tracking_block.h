// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/dual_block.h>
#include <gnuradio/poltrack/modulation.h>

#include <optional>

namespace gr::poltrack {

/*!
 * \brief What every tracker has.
 *
 * Inputs: X, Y at one sample a symbol. Outputs: X, Y recovered; optionally the decisions
 * on X and Y; optionally, after those, the estimate of the channel's Jones matrix.
 *
 * A change of lock puts a boolean tag "lock" on every output, and a pair ("lock" .
 * boolean) on the message port "lock".
 *
 * Arguments that trackers share:
 * - initial: the channel's Jones matrix, where it is known. It skips convergence.
 * - agc: if false, the input must have unit signal power per polarization.
 * - reacquire: if false, the block never goes back to convergence.
 */
class POLTRACK_API tracking_block : virtual public dual_block
{
public:
    virtual bool locked() const = 0;

    //! The estimate of the channel, without its level, up to the format's symmetries.
    virtual jones_matrix jones() const = 0;

    //! The factor by which the AGC multiplies the input.
    virtual float gain() const = 0;
};

} // namespace gr::poltrack
