// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/lock_evidence.h"

#include <deque>

namespace gr::poltrack::dsp {

enum class receiver_state {
    searching, //!< no solution has been confirmed
    locked,
    doubting, //!< still in lock, while evidence gathers against it
    lost      //!< the last solution runs on, and may find the signal again
};

enum class lock_reason {
    acquired,
    evidence_returned,
    points_scattered,
    moments_differ,
    pilots_missing,
    timing_jumped,
    new_stream,
    gap,
    burst_ended,
    settings_changed,
    given_up
};

//! As words for a log, or for the cause of a loss.
const char* name_of(receiver_state state);
const char* words_for(lock_reason reason);

inline bool has_lock(receiver_state state)
{
    return state == receiver_state::locked || state == receiver_state::doubting;
}

struct lock_change {
    receiver_state state;
    lock_reason reason;
    int64_t symbol;  //!< from which it is thought to hold
    int64_t noticed; //!< the symbol at which that was known
};

/*!
 * The receiver's one verdict on lock, from evidence alone: Page's CUSUM test on the
 * format's points, in which the tracker's moments or the pilots can overrule a block.
 * Symbols are counted from the last acquisition.
 */
class lock_machine
{
public:
    //! A confirmed solution starts at symbol 0.
    void acquire();

    //! There is no solution from now on. Changes that have not been taken are void.
    void stop(lock_reason reason);

    void observe(const lock_evidence& evidence);

    receiver_state state() const { return d_state; }

    //! Whether the evidence of late has been against the present state.
    bool in_doubt() const { return d_doubt > 0; }

    //! Whether the moments or the pilots have spoken for the format since the
    //! acquisition.
    bool format_confirmed() const { return d_format_confirmed; }

    //! In the order of their symbols, for the caller to take from.
    std::deque<lock_change>& changes() { return d_changes; }

private:
    std::optional<lock_reason> veto(const lock_evidence& evidence);
    void enter(receiver_state state, lock_reason reason, int64_t symbol, int64_t noticed);

    receiver_state d_state = receiver_state::searching;
    double d_doubt = 0;         // in nats
    int64_t d_last_certain = 0; // the end of the last block that left no doubt
    bool d_format_confirmed = false;
    std::optional<int64_t> d_moments_differ_since;
    std::deque<lock_change> d_changes;
};

} // namespace gr::poltrack::dsp
