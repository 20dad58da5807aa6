// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_record.h"
#include "dsp/stages/spectral_filter.h"
#include "dsp/stages/stream_stage.h"

namespace gr::poltrack::dsp {

//! A stage that is one widely linear filter, and then adds a constant.
class fixed_filter : public stream_stage
{
public:
    //! The impulse response has died out after `reach` samples. `gain` takes cycles a
    //! sample.
    fixed_filter(size_t reach,
                 const std::function<widely_linear_gain(double)>& gain,
                 sample constant = 0);

private:
    void train(const dual_view& /*in*/) override {}
    void run(const dual_view& in) override;

    spectral_filter d_filter;
    spectral_response d_response;
    sample d_constant;
    dual_record d_filtered;
};

} // namespace gr::poltrack::dsp
