// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/waveform/stream_stage.h"

namespace gr::poltrack::dsp {

/*!
 * Removes each channel's DC, and the receiver's I/Q imbalance: Q is made uncorrelated
 * with I and of the same power (Gram-Schmidt).
 */
class front_end : public stream_stage
{
public:
    explicit front_end(bool balance_iq);

private:
    //! Means of I and Q, then central moments II, QQ and IQ.
    using moments = std::array<double, 5>;

    static moments moments_of(const sample* values, size_t n);
    void train(dual_in in, size_t n) override;
    void run(dual_in in, size_t n) override;

    bool d_balance_iq;
    std::array<moments, 2> d_moments{};
    size_t d_unusual_blocks = 0;
};

} // namespace gr::poltrack::dsp
