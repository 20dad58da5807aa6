// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_record.h"
#include "dsp/equalizer/echo_canceller.h"
#include "dsp/equalizer/receiver_design.h"
#include "dsp/estimate/chirp.h"

namespace gr::poltrack::dsp {

/*!
 * Looks for the tones and echoes that have come, or changed, while lock held. When the
 * noise has risen it gathers the errors of a few thousand symbols in a row, and examines
 * them as a fit's are.
 */
class error_audit
{
public:
    explicit error_audit(const receiver_design& design) : d_design(design) {}

    //! A fit to fewer symbols than it gathers may have missed what it would find.
    void start(size_t fitted_symbols);
    //! Takes the noise in lock at a symbol. Returns whether it wants that block.
    bool wants(int64_t symbol, float noise);
    //! Takes the block, and its errors there and at the taps' output. Returns whether it
    //! has enough now, of data that is random, for the next two.
    bool take(dual_in symbols, dual_in errors, dual_in tap_errors);

    //! In cycles a symbol at the taps' output, in the last block, the strongest first.
    std::vector<double> find_tones(double ramp);

    //! The tiles to be added. Of the echoes before their symbols it finds only those that
    //! the canceller has, since another would change the receiver's lag.
    std::vector<echo_canceller::tile> find_echoes(const echo_canceller& known) const;

    //! Nothing explains the noise, so the next audit waits until it rises further.
    void accept_noise() { d_least_noise = d_noise; }

private:
    const receiver_design& d_design;
    float d_least_noise = 0;   // since the last audit that found nothing
    int64_t d_next = 0;        // the block that it waits for, or before which none begins
    size_t d_held = 0;         // symbols
    float d_opening_noise = 0; // at the last audit's start
    float d_noise = 0;
    dual_record d_symbols;
    dual_record d_errors;
    dual_record d_tap_errors;
};

} // namespace gr::poltrack::dsp
