// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/equalizer_solution.h"
#include "dsp/equalizer/receiver_design.h"
#include "dsp/pilots/aided_tracker.h"
#include "dsp/tracking/supervisor.h"

namespace gr::poltrack::dsp {

//! What undoes the phase, the SOP and the level about one block.
struct carrier_frame {
    jones matrix;  //!< in the block's middle
    double offset; //!< in cycles a symbol, as the next
    double split;

    //! For n symbols from `first` on, which is counted from the block's start. The offset
    //! is taken as in their middle.
    void apply(dual_in in, int64_t first, size_t n, dual_out out) const;
    //! For the block itself.
    void undo(dual_in in, dual_out out) const;

    //! The regression of a tracker's input on its output, over n symbols of a block.
    static carrier_frame between(dual_in in,
                                 dual_in out,
                                 size_t n,
                                 double offset,
                                 double split,
                                 size_t polarizations);
};

/*!
 * The auto tracker inside the receiver. A single polarization goes through it as two: its
 * even symbols as X and its odd ones as Y, which share their phase as two polarizations
 * do. Where the pilots have been found, the aided tracker takes its place.
 */
class carrier_tracker
{
public:
    //! Its output lags by `delay` symbols.
    carrier_tracker(const receiver_design& design, size_t delay);

    //! From symbols that are aligned with the format. If `tuned`, the gains stay as they
    //! are.
    void start(const equalizer_solution& solution, bool tuned);

    //! Tracks one block. The signal ends at the symbol `end`.
    void process(dual_in in, dual_out out, int64_t end);

    //! For the next block.
    carrier_frame prediction() const;
    //! It adds this to its output.
    void set_leak(const point& leak) { loop().set_known_leak(as_stepped(leak)); }
    //! The sampler has taken over so much of the carrier, with time in symbols.
    void hand_over(const chirp& carrier);

    bool locked() const
    {
        return d_pilots ? d_aided->monitor().locked() : d_supervisor.locked();
    }
    float gain() const { return d_pilots ? d_aided->gain() : d_supervisor.gain(); }
    jones channel() const { return inverse(loop().equalizer()); }

    //! Null while it is blind.
    const pilot_schedule* pilots() const { return d_pilots.get(); }

    //! The cycle slips and other jumps that the pilots have undone since the start.
    uint64_t slips() const { return d_pilots ? d_aided->jumps() : 0; }

    //! Whether the latest pilots were missing.
    bool lacks_pilots() const { return d_pilots && d_aided->monitor().in_doubt(); }

    //! Whether they were missing, or unusually noisy.
    bool doubts_pilots() const
    {
        return d_pilots &&
               (d_aided->monitor().in_doubt() || d_aided->monitor().noise_has_risen());
    }

    //! The carrier offset that it follows, in cycles a symbol.
    double offset() const;
    double split() const
    {
        return d_design.polarizations == 2 ? loop().split() / (2 * pi) : 0;
    }
    bool level_moves() const { return loop().level_moves(); }
    std::optional<point> moving_leak() const { return loop().moving_leak(); }

    link_estimate estimate();

private:
    const auto_loop& loop() const { return d_pilots ? d_aided->loop() : *d_loop; }
    auto_loop& loop() { return d_pilots ? d_aided->loop() : *d_loop; }
    //! The value for X and Y, or for the even and the odd symbols of X.
    point as_stepped(const point& value) const
    {
        return { value[0], value[d_design.polarizations - 1] };
    }
    void start_loop(const equalizer_solution& solution, bool tuned);

    const receiver_design& d_design;
    size_t d_symbols_a_step; // of the loop that is in use
    std::shared_ptr<auto_loop> d_loop;
    supervisor d_supervisor;
    std::optional<aided_tracker> d_aided;
    std::shared_ptr<const pilot_schedule> d_pilots;
    int64_t d_symbols = 0;
};

} // namespace gr::poltrack::dsp
