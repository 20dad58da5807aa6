// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/pilot_inserter.h"

#include <stdexcept>

namespace gr::poltrack::dsp {

pilot_inserter::pilot_inserter(pilot_frame::sptr frame) : d_frame(std::move(frame))
{
    if (d_frame->payload_length() == 0) {
        throw std::invalid_argument("pilots must leave room for a payload in the frame");
    }
    set_shape({ 1 });
}

double pilot_inserter::ratio() const
{
    return static_cast<double>(d_frame->length()) /
           static_cast<double>(d_frame->payload_length());
}

void pilot_inserter::train(const dual_view& /*in*/)
{
    if (why_training() == training_cause::new_stream) {
        d_position = 0;
        d_pilot = 0;
    }
}

void pilot_inserter::emit_pilots()
{
    for (; d_pilot < d_frame->size() && d_frame->positions()[d_pilot] == d_position;
         ++d_pilot, ++d_position) {
        const dual_out out = emit(1);
        *out.x = d_frame->values()[d_pilot][0];
        *out.y = d_frame->values()[d_pilot][1];
    }
}

// A frame's last payload symbol brings out the pilots after it, and so completes it.
void pilot_inserter::run(const dual_view& in)
{
    const size_t before = d_pilot;
    emit_pilots();
    d_leading = d_pilot - before;
    const dual_out out = emit(1);
    *out.x = *in.data().x;
    *out.y = *in.data().y;
    d_position += 1;
    emit_pilots();
    if (d_position == d_frame->length()) {
        d_position = 0;
        d_pilot = 0;
    }
}

} // namespace gr::poltrack::dsp
