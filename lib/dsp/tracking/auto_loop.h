// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/noise_curve.h"
#include "dsp/simd/array_kernels.h"
#include "dsp/tracking/gain_tuner.h"
#include "dsp/tracking/loop.h"
#include "dsp/tracking/smoother.h"

namespace gr::poltrack::dsp {

//! What the auto tracker has learnt of the link. Time is in symbols.
struct link_estimate {
    double snr_db;    //!< per polarization
    double linewidth; //!< times the symbol time, as the next
    double pol_linewidth;
    double frequency_offset; //!< cycles a symbol
    double sop_rate;         //!< radians a symbol, on the Poincare sphere
    double pdl_db;
};

//! A self-tuning, second-order, two-sided tracker. docs/auto-tracker.md has the theory.
class auto_loop : public loop
{
public:
    //! Without `follow_loss`, the estimate is unitary.
    auto_loop(const constellation::sptr& format, int64_t delay, bool follow_loss = true);

    void start(const jones& equalizer) override;
    void resume(const jones& equalizer) override;
    void set_format(const constellation::sptr& format) override;
    void begin_interval(lock_state now, size_t elapsed) override;
    void
    run(slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n) override;
    void finish(dual_out out, jones* equalizers, size_t n) override
    {
        d_smoother.advance(out, equalizers, n);
    }
    void clear_delay() override
    {
        d_smoother.reset();
        d_was_locked = false;
    }
    jones equalizer() const override { return d_state.equalizer(); }
    size_t convergence_length() const override;
    size_t lock_timeout() const override;
    size_t delay() const override { return d_smoother.delay(); }

    link_estimate estimate();
    const constellation& format() const { return d_slicer.format(); }

    //! In radians a symbol.
    float carrier_turn() const { return d_state.rate[0]; }

private:
    static constexpr size_t frame = simd::update_interval;

    void learn_from_frame(size_t elapsed);
    void level_loss(const jones& imbalance, float step);
    void end_slip();
    void leave_false_phase(size_t elapsed);
    void search_offset(size_t elapsed);
    void set_gains(size_t elapsed);

    dual_buffer<frame> d_recovered;
    dual_buffer<frame> d_decided;
    slicer d_slicer;
    jones d_covariance{}; // of the format
    std::optional<noise_curve> d_noise_curve;
    simd::forward_state d_state;
    gain_tuner d_phase;
    gain_tuner d_sop;
    smoother d_smoother;
    std::vector<point> d_opening; // the input since convergence began
    std::array<float, 2> d_fourth_powers{};
    lock_state d_lock_state = lock_state::converging;
    bool d_follow_loss;
    bool d_was_locked = false; // since the last attempt
    bool d_annealing = true;
    size_t d_filled = 0;
    bool d_one_format = true; // in this frame
    double d_error = 0;       // decision error per polarization
    double d_error_frames = 0;
    std::array<double, 4> d_mean_rate{};
};

} // namespace gr::poltrack::dsp
