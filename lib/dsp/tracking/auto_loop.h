// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/simd/array_kernels.h"

#include "dsp/tracking/loop.h"
#include "dsp/tracking/side_tuner.h"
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

/*!
 * An adaptive Kalman filter on soft decisions, followed by a fixed-lag smoother. An LMS
 * update of the non-unitary part of its matrix compensates PDL, and side filters follow
 * the level and the carrier leak. docs/auto-tracker.md has the theory.
 */
class auto_loop : public loop
{
public:
    auto_loop(const constellation::sptr& format,
              int64_t delay,
              bool follow_level = true,
              size_t polarizations = 2);

    void start(const jones& equalizer) override;
    void resume(const jones& equalizer) override;
    void adopt(const candidate& better) override;
    void set_format(const constellation::sptr& format) override;
    void begin_interval(lock_state now, size_t elapsed) override;
    void
    run(slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n) override;
    void finish(dual_out out, jones* equalizers, size_t n) override;
    bool keeps_own_output() const override { return delay() > 0; }
    void observe(const simd::interval_fit& fit, const noise_reading& noise) override;
    bool follows_level() const override { return d_follow_level; }
    float take_level() override;
    void doubt_level() override;
    void clear_delay() override;
    jones equalizer() const override { return simd::from_columns(d_filter.matrix); }
    float carrier_rate() const override { return d_filter.rate[0]; }
    size_t convergence_length() const override { return 0; }
    bool starts_by_search() const override { return true; }
    size_t polarizations() const override { return d_polarizations; }
    size_t delay() const override { return d_smoother.delay(); }

    //! These hold for the next interval, from its first symbol on, and must outlast it.
    void expect(const simd::known_symbols& known) { d_known = known; }

    //! Radians a symbol by which X's carrier is above carrier_rate(), and Y's below.
    float split() const { return d_filter.split; }
    bool level_moves() const { return d_filter.level.awake; }
    //! What it adds beyond the known leak, while that moves.
    std::optional<point> moving_leak() const;

    // These three are for a start on a link that is known to have such a fault.
    void presume_split(float split);
    //! The rate is the share by which the gain grows in a symbol.
    void presume_moving_level(float rate);
    void presume_moving_leak(const point& leak);

    //! What cancels the carrier leak, as far as something else has learnt it.
    void set_known_leak(const point& leak);
    //! A mixer before it has taken over so much of the carrier's rate, and of its ramp.
    void hand_over(double rate, double ramp);

    // These four are for a caller that has pilots, and come between intervals.
    //! Takes an interval's means of the amplitude less 1, y - u, and |y - u|^2 / 2.
    void watch(float level_error, const simd::angles& mean_error, float error);
    void set_equalizer(const jones& g);
    void set_noise(const noise_reading& noise);

    //! Changes the sign of the steady rates, for symbols that come in reverse order.
    void reverse();

    link_estimate estimate() const;
    const constellation& format() const { return d_slicer.format(); }

private:
    static constexpr size_t interval = simd::update_interval;

    void filter_pending(bool flush);
    void restart_tuning(double phase_noise, double sop_noise);
    void tune();
    void follow_rates(const simd::update_sums& sums);
    void set_rate_between(float rate);
    void set_gains();
    void end_slip();

    size_t d_polarizations;
    soft_slicer d_slicer;
    simd::filter_state d_filter;
    float d_level_trim = 0; // of the shrinkage, as a share of the noise
    gain_tuner d_phase;
    gain_tuner d_between; // for alpha_1, the phase between X and Y
    gain_tuner d_sop;     // for the other two
    rate_loop d_carrier_rate;
    rate_loop d_split_rate;
    side_tuner d_level{ 1 };
    side_tuner d_leak{ 2 * d_polarizations };
    smoother d_smoother;
    bool d_follow_level;
    lock_state d_lock_state = lock_state::verifying;

    // The interval under way, and its symbols so far: all, and those in complete blocks.
    dual_in d_input{};
    simd::known_symbols d_known;
    size_t d_received = 0;
    size_t d_filtered = 0;

    bool d_noise_measured = false; // in this format
    std::array<double, 4> d_mean_rate{};
    double d_locked_symbols = 0;
    size_t d_outage = 0; // symbols without lock
};

} // namespace gr::poltrack::dsp
