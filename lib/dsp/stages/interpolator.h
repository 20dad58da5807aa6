// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"
#include "dsp/simd/filter_kernels.h"

namespace gr::poltrack::dsp {

//! Resamples by a polyphase bank of least-squares fractional-delay filters.
class interpolator
{
public:
    //! The signal lies within `band` cycles a sample of zero.
    explicit interpolator(double band);

    //! How many samples are read on either side of a position.
    size_t reach() const { return d_bank.length / 2 + 1; }

    //! out[k] is the signal at the position first + k step, counted in samples from `in`,
    //! times the ramp's phasor.
    void resample(const dual_view& in,
                  double first,
                  double step,
                  dual_out out,
                  size_t n,
                  simd::phase_ramp ramp = {}) const;

private:
    simd::polyphase_bank d_bank;
};

} // namespace gr::poltrack::dsp
