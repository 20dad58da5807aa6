// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"
#include "dsp/modem/slicer.h"

namespace gr::poltrack::dsp {

struct noise_reading;
namespace simd {
struct interval_fit;
}

enum class lock_state {
    converging, //!< blind, with steps that pull in from afar
    verifying,  //!< tracking, with lock not yet shown
    locked
};

//! The largest loss that is undone. Beyond it both outputs could find one polarization.
constexpr double greatest_pdl_db = 10;

//! An estimate that the blind search has found, and the loop that held it.
struct candidate {
    jones equalizer;
    float carrier_rate; //!< radians a symbol
    float phase_gain;   //!< the share of an error that a symbol removes, as the next
    float sop_gain;
    float split = 0; //!< radians a symbol by which X's carrier is above the mean
};

/*!
 * A tracking algorithm and nothing more. The supervisor gives it finite samples at unit
 * power per polarization, never more than the rest of an update interval, and tells it
 * the lock state.
 */
class loop
{
public:
    virtual ~loop() = default;

    //! Starts afresh from this estimate of the inverse channel.
    virtual void start(const jones& equalizer) = 0;

    //! Goes on from this estimate, and keeps all else that it has learnt of the link.
    virtual void resume(const jones& equalizer) { start(equalizer); }

    //! Takes over an estimate that fits better than its own.
    virtual void adopt(const candidate& better) { start(better.equalizer); }

    //! From the next symbol on. Only loops whose blocks offer a change of format need it.
    virtual void set_format(const constellation::sptr& /*format*/) {}

    //! Comes before each update interval, with the symbols since the lock state began.
    virtual void begin_interval(lock_state now, size_t elapsed) = 0;

    /*!
     * Recovers each symbol from the past alone, which is what lock is judged on.
     * `equalizers`, unless null, gets the matrix applied to each. `in` points into a
     * buffer that holds the whole interval so far, and has room for a vector after its
     * end.
     */
    virtual void
    run(slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n) = 0;

    //! Follows each run(). A loop with a delay replaces those results by its final, older
    //! ones.
    virtual void finish(dual_out /*out*/, jones* /*equalizers*/, size_t /*n*/) {}

    //! Whether finish() needs nothing of run()'s output, so that `out` may be null there.
    virtual bool keeps_own_output() const { return false; }

    //! Follows each interval that the supervisor has judged, with what it measured.
    virtual void observe(const simd::interval_fit& /*fit*/,
                         const noise_reading& /*noise*/)
    {
    }

    //! Whether it follows a moving level. The AGC then takes that over after each
    //! interval.
    virtual bool follows_level() const { return false; }
    //! The gain that it has added since the last call, and from now on leaves out.
    virtual float take_level() { return 1; }
    //! The gain before it has been set anew, and is rough.
    virtual void doubt_level() {}

    //! Drops the symbols under way, at the start of a stream.
    virtual void clear_delay() {}

    virtual jones equalizer() const = 0;

    //! The frequency offset that it follows, in radians a symbol.
    virtual float carrier_rate() const { return 0; }

    //! How long its own blind start takes, in symbols.
    virtual size_t convergence_length() const = 0;

    //! Whether it has no blind start of its own, and waits for the blind search.
    virtual bool starts_by_search() const { return false; }

    //! A loop for one polarization gets it as both X and Y, and follows no SOP.
    virtual size_t polarizations() const { return 2; }

    virtual bool recovers_phase() const { return true; }
    virtual bool separates_polarizations() const { return true; }

    //! Whether I can be locked while Q is not, as with six degrees of freedom.
    virtual bool mixes_tributaries() const { return false; }

    //! By how many symbols the output lags.
    virtual size_t delay() const { return 0; }
};

} // namespace gr::poltrack::dsp
