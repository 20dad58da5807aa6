// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/noise_curve.h"
#include "dsp/framing/pilot_schedule.h"
#include "dsp/pilots/pilot_monitor.h"
#include "dsp/tracking/auto_loop.h"

#include <deque>

namespace gr::poltrack::dsp {

/*!
 * The auto tracker's loop on pilots and soft decisions together, where the place of the
 * pilots is known. The pilots also give the noise, the level and the lock, which
 * decisions cannot in much noise, and they undo a cycle slip before it leaves the
 * smoother's delay.
 *
 * A single polarization is read from X alone, and comes out as both X and Y.
 */
class aided_tracker
{
public:
    static constexpr size_t interval = simd::update_interval;
    static constexpr size_t delay = 512;

    //! Its output lags by `lag` symbols.
    aided_tracker(const constellation::sptr& format,
                  size_t polarizations,
                  size_t lag = delay);

    //! Starts afresh. The equalizer includes the gain, and the rate is in radians a
    //! symbol.
    void start(const jones& equalizer,
               float carrier_rate,
               float noise,
               const pilot_schedule& pilots);

    //! Goes on from another estimate, with an empty delay line, and keeps its tuning.
    void resume(const jones& equalizer);

    //! Changes the sign of the steady rates, for symbols that come in reverse order.
    void reverse() { d_loop.reverse(); }

    //! Tracks one interval. Symbols from `valid` on lie beyond the end of the input, and
    //! those from `certain` on may lie beyond that of the signal.
    void process(dual_in in,
                 simd::known_symbols known,
                 dual_out out,
                 size_t valid = interval,
                 size_t certain = interval);

    //! The last interval, as the filter recovered it from the past alone.
    dual_in filtered() const { return d_filtered.data(); }

    //! Writes its decisions, with the pilots in their places.
    void decide(simd::known_symbols known, dual_out decisions);

    //! For the next symbol.
    jones equalizer() const { return scaled(d_loop.equalizer(), d_gain); }
    float gain() const { return d_gain; }
    const auto_loop& loop() const { return d_loop; }
    auto_loop& loop() { return d_loop; }
    const pilot_monitor& monitor() const { return d_monitor; }

    //! The number of jumps that it has corrected since it started or resumed.
    uint64_t jumps() const { return d_jumps; }

private:
    //! Sums of errors times sent symbols, which show a wrong gain and PDL.
    struct level_sums {
        std::array<float, 2> along{};
        std::array<float, 2> energy{};
        sample across;
    };

    struct late_correction {
        int64_t first;
        int64_t end;
        jones matrix;
    };

    //! As the loop takes them, with a single polarization in both X and Y.
    simd::known_symbols for_loop(simd::known_symbols known) const;
    void set_equalizer(const jones& equalizer);
    void correct_equalizer(const jones& correction);
    void observe(simd::known_symbols known, size_t valid);
    void adapt(simd::known_symbols known, bool whole);
    void correct_output(dual_out out);

    constellation::sptr d_format;
    constellation::sptr d_planes; // what is decided where X and Y were sent apart
    slicer d_slicer;
    auto_loop d_loop;
    noise_curve d_curve;
    pilot_monitor d_monitor;
    float d_gain = 1;
    float d_peak_energy = 0;
    float d_limit = 0;        // on a sample's energy
    float d_level_energy = 0; // of the symbols that the gain rests on
    level_sums d_sums;        // of the pilots since the last adaptation
    int64_t d_symbols = 0;
    uint64_t d_jumps = 0;
    uint64_t d_doubtful_jumps = 0;
    std::deque<late_correction> d_corrections;
    dual_buffer<interval + simd::max_block> d_input;
    dual_buffer<interval> d_filtered;
};

} // namespace gr::poltrack::dsp
