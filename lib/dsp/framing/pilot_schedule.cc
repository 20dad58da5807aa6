// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/framing/pilot_schedule.h"

namespace gr::poltrack::dsp {

dual_in input_wiring::undo(dual_in in, dual_out room, size_t n) const
{
    std::array<const sample*, 2> rows{ in.x, in.y + delay };
    for (size_t i = 0; i < 2; ++i) {
        if (conjugated[i]) {
            std::transform(
                rows[i], rows[i] + n, room[i], [](sample r) { return std::conj(r); });
            rows[i] = room[i];
        }
    }
    return { rows[0], rows[1] };
}

pilot_schedule::pilot_schedule(pilot_frame::sptr frame, const frame_layout& layout)
    : d_frame(std::move(frame)),
      d_layout(layout),
      d_values(static_cast<size_t>(d_frame->length()) + reach),
      d_mask(d_values.size())
{
    for (size_t i = 0; i < d_frame->size(); ++i) {
        point value = d_frame->values()[i];
        for (size_t p = 0; p < 2; ++p) {
            value[p] =
                layout.scale * (layout.conjugated[p] ? std::conj(value[p]) : value[p]);
        }
        d_peak_energy =
            std::max(d_peak_energy, std::norm(value[0]) + std::norm(value[1]));
        for (auto k = static_cast<size_t>(d_frame->positions()[i]); k < d_mask.size();
             k += static_cast<size_t>(d_frame->length())) {
            d_values.data().x[k] = value[0];
            d_values.data().y[k] = value[1];
            d_mask[k] = 1;
        }
    }
}

simd::known_symbols pilot_schedule::at(int64_t symbol) const
{
    const int64_t in_x = d_frame->wrapped(symbol + d_layout.offsets[0]);
    const int64_t in_y = d_frame->wrapped(symbol + d_layout.offsets[1]);
    return { { d_values.data().x + in_x, d_values.data().y + in_y },
             d_mask.data() + in_x,
             d_frame->polarizations() == 2 ? d_mask.data() + in_y : d_unknown.data() };
}

} // namespace gr::poltrack::dsp
