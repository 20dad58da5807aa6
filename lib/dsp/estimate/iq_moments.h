// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

namespace gr::poltrack::dsp {

//! Gram-Schmidt orthogonalization: Q becomes from_q Q + from_i I.
struct iq_balance {
    double from_q = 1;
    double from_i = 0;
};

//! The first and second moments of the two tributaries of one polarization.
struct iq_moments {
    //! The means of I and Q, then the central moments II, QQ and IQ.
    std::array<double, 5> values{};

    static iq_moments of(const sample* in, size_t n);

    //! Leaves out the blocks that are far from the rest, as a tone or a burst is.
    static iq_moments typical_of(const sample* in, size_t n);

    sample dc() const { return sample(std::complex<double>(values[0], values[1])); }
    double power() const { return values[2] + values[3]; }

    //! Whether I and Q differ by more than an imbalance: one is missing or a copy.
    bool degenerate() const;

    //! What makes Q uncorrelated with I and of the same power. If degenerate, nothing.
    iq_balance balance() const;

    //! The same moments, were Q advanced by `lag` samples.
    iq_moments with_q_advanced(const sample* in, size_t n, double lag) const;
};

} // namespace gr::poltrack::dsp
