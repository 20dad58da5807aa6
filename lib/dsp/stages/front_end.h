// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/iq_moments.h"
#include "dsp/stages/stream_stage.h"

namespace gr::poltrack::dsp {

//! Removes each tributary's DC, and the receiver's I/Q imbalance by Gram-Schmidt.
class front_end : public stream_stage
{
public:
    explicit front_end(bool balance_iq);

private:
    void train(const dual_view& in) override;
    void run(const dual_view& samples) override;

    bool d_balance_iq;
    std::array<iq_moments, 2> d_moments{};
    size_t d_unusual_blocks = 0;
};

} // namespace gr::poltrack::dsp
