// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_record.h"
#include "dsp/framing/pilot_frame.h"
#include "dsp/simd/smoothing_kernels.h"

namespace gr::poltrack::dsp {

//! X and Y may be up to this many symbols apart at the receiver's inputs, and as they are
//! sent.
constexpr int64_t greatest_xy_delay = 1024;
constexpr int64_t greatest_sent_delay = 16384;

//! The faults between the fibre and the inputs, which no Jones matrix undoes.
struct input_wiring {
    std::array<bool, 2> conjugated{};
    int64_t delay = 0; //!< by which input Y is later than input X

    //! The n samples with the faults undone. They are in `room` if they had to be copied.
    dual_in undo(dual_in in, dual_out room, size_t n) const;
};

//! Where a stream has its pilots, and how they were sent.
struct frame_layout {
    input_wiring wiring;

    //! For each sent polarization, its position in the frame at the stream's symbol 0.
    std::array<int64_t, 2> offsets{};
    std::array<bool, 2> conjugated{};

    //! The factor that brings the pilots' values onto the format's scale.
    float scale = 1;

    //! By how many symbols Y was sent later than X.
    int64_t sent_delay() const { return offsets[0] - offsets[1]; }
};

//! A stream's pilots as arrays, as the tracker takes them.
class pilot_schedule
{
public:
    //! This many symbols can be read from each result of at().
    static constexpr size_t reach = 256;

    pilot_schedule(pilot_frame::sptr frame, const frame_layout& layout);

    const pilot_frame& frame() const { return *d_frame; }
    const frame_layout& layout() const { return d_layout; }

    //! With one polarization, nothing is known in Y.
    simd::known_symbols at(int64_t symbol) const;

    //! The greatest energy of a pilot, in all its polarizations.
    float peak_energy() const { return d_peak_energy; }

private:
    pilot_frame::sptr d_frame;
    frame_layout d_layout;
    dual_record d_values;
    std::vector<float> d_mask;
    std::array<float, reach> d_unknown{};
    float d_peak_energy = 0;
};

} // namespace gr::poltrack::dsp
