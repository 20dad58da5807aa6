// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/butterfly_taps.h"
#include "dsp/estimate/least_squares.h"

namespace gr::poltrack::dsp {

//! Least squares for a butterfly filter on a record, with its length chosen by Akaike's
//! criterion.
class tap_regression
{
public:
    //! The samples are two a symbol, for a whole number of blocks.
    tap_regression(const dual_record& samples, size_t reach);

    //! Moves the taps so as to add a share of `errors` to their output, as far as they
    //! can.
    void step(const dual_record& samples,
              dual_in errors,
              float share,
              butterfly_taps& taps) const;

    //! As equalizer_solution has it.
    const complex_vector& autocorrelation() const { return d_autocorrelation; }

    //! As distinct_symbols() counts them.
    size_t distinct() const { return d_distinct; }

private:
    size_t d_distinct;
    nested_least_squares d_system;
    complex_vector d_autocorrelation;
};

} // namespace gr::poltrack::dsp
