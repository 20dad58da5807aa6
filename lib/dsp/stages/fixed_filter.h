// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_record.h"
#include "dsp/core/oscillator.h"
#include "dsp/stages/spectral_filter.h"
#include "dsp/stages/stream_stage.h"

namespace gr::poltrack::dsp {

//! A stage that is one widely linear filter, and then adds a constant and tones.
class fixed_filter : public stream_stage
{
public:
    struct tone {
        double frequency; //!< cycles a sample
        float amplitude;
    };

    //! The impulse response has died out after `reach` samples. `gain` takes cycles a
    //! sample.
    fixed_filter(size_t reach,
                 const std::function<widely_linear_gain(double)>& gain,
                 sample constant = 0,
                 const std::vector<tone>& tones = {});

private:
    void train(const dual_view& in) override;
    void run(const dual_view& in) override;

    spectral_filter d_filter;
    spectral_response d_response;
    sample d_constant;
    std::vector<std::pair<oscillator, float>> d_tones; // each with its amplitude
    dual_record d_filtered;
};

} // namespace gr::poltrack::dsp
