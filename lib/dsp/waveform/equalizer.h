// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/tracking/auto_loop.h"
#include "dsp/tracking/supervisor.h"
#include "dsp/waveform/butterfly.h"
#include "dsp/waveform/stream_stage.h"

namespace gr::poltrack::dsp {

/*!
 * The blind adaptive equalizer, from two samples a symbol to one.
 *
 * Decisions need phase and SOP, so it has a tracker of its own, for the error alone: the
 * output keeps the fast drift, for any tracker that follows. It trains by going back and
 * forth over the opening, by CMA and then by decisions, and ends at the first symbol. The
 * output starts aligned with the constellation, and is free of the carrier's offset.
 */
class equalizer : public stream_stage
{
public:
    equalizer(const constellation::sptr& format, int64_t taps);

    double ratio() const override { return 0.5; }
    bool locked() const { return d_tracker.locked(); }

    //! In cycles a symbol, being removed now.
    double carrier_offset() const { return d_output_turn / (2 * pi); }

private:
    static constexpr size_t symbols = butterfly::symbols;

    //! A walk back and forth over the training blocks.
    struct walk {
        dual_in first;
        size_t blocks;
        size_t index = 0;
        bool backward = false;

        dual_in block() const { return first + 2 * symbols * index; }
        void advance();
    };

    void train(dual_in in, size_t n) override;
    void run(dual_in in, size_t n) override;
    bool acquire(walk& at, const jones& first_guess);
    double find_offset(walk& at);
    void track(double phase, bool backward, bool for_error = true);
    void adapt_by_modulus(float step);
    dual_in decision_error();

    dual_buffer<symbols> d_equalized;
    dual_buffer<symbols> d_recovered;
    dual_buffer<symbols> d_error;
    std::array<jones, symbols> d_channel{};
    std::array<sample, symbols> d_carrier{};
    std::shared_ptr<auto_loop> d_loop;
    supervisor d_tracker;
    butterfly d_filter;
    float d_modulus;
    bool d_switched;
    bool d_backward = false; // the last block's direction

    bool d_acquired = false; // by the last training; if not, the next waits longer
    jones d_alignment = identity;
    size_t d_silent = 0; // symbols of lead-in still to come
    size_t d_blocks = 0;
    size_t d_unlocked_blocks = 0;
    double d_turn = 0; // radians a symbol, as trained
    double d_phase = 0;
    double d_output_turn = 0;
    double d_output_phase = 0;
};

} // namespace gr::poltrack::dsp
