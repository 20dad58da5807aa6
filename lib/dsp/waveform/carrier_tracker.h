// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/tracking/auto_loop.h"
#include "dsp/tracking/supervisor.h"
#include "dsp/waveform/butterfly_taps.h"
#include "dsp/waveform/receiver_design.h"

namespace gr::poltrack::dsp {

/*!
 * The auto tracker inside the receiver. A single polarization goes through it as two: its
 * even symbols as X and its odd ones as Y, which share their phase as two polarizations
 * do.
 */
class carrier_tracker
{
public:
    //! In symbols. It is the auto tracker's default.
    static constexpr size_t delay = 512;

    explicit carrier_tracker(const receiver_design& design);

    //! From symbols that are aligned with the format. If `tuned`, the gains stay as they
    //! are.
    void start(bool tuned);

    //! Tracks one block.
    void process(dual_in in, dual_out out);

    //! What would undo the phase, the SOP and the level in the middle of the next block.
    jones prediction() const;

    void set_format(const constellation::sptr& format)
    {
        d_supervisor.set_format(format);
    }
    const supervisor& state() const { return d_supervisor; }

    //! The carrier offset that it follows, in cycles a symbol.
    double offset() const;

    link_estimate estimate();

private:
    size_t d_symbols_a_step;
    std::shared_ptr<auto_loop> d_loop;
    supervisor d_supervisor;
};

} // namespace gr::poltrack::dsp
