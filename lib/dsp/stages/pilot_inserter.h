// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/framing/pilot_frame.h"
#include "dsp/stages/stream_stage.h"

namespace gr::poltrack::dsp {

//! Puts a frame's pilots between the payload's symbols. It holds nothing back.
class pilot_inserter : public stream_stage
{
public:
    //! Throws std::invalid_argument if the frame has only pilots.
    explicit pilot_inserter(pilot_frame::sptr frame);

    double ratio() const override;

private:
    void train(const dual_view& in) override;
    void run(const dual_view& in) override;
    size_t place_of(size_t /*offset*/, size_t /*n*/, size_t /*emitted*/) const override
    {
        return d_leading;
    }
    void emit_pilots();

    pilot_frame::sptr d_frame;
    int64_t d_position = 0; // in the frame
    size_t d_pilot = 0;     // the next one's index
    size_t d_leading = 0;   // the pilots that came before the last payload symbol
};

} // namespace gr::poltrack::dsp
