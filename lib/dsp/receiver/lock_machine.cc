// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/lock_machine.h"

#include <algorithm>
#include <array>

namespace gr::poltrack::dsp {
namespace {

// In nats. The state changes at the first, and a block adds no more than the second. So
// three blocks must agree, which gives the noise level time to follow a sudden change.
constexpr double decisive_doubt = 28;
constexpr double greatest_doubt_a_block = 10;

// A block with this much against it is far from any lock. The next is judged at a higher
// noise level, and two end lock.
constexpr double hopeless_block = -40;

// The tracker has this many symbols to find the format's moments, and this many to find
// them again, before its doubt counts.
constexpr int64_t longest_first_disagreement = 10000;
constexpr int64_t longest_disagreement = 1280;

} // namespace

const char* name_of(receiver_state state)
{
    constexpr std::array<const char*, 4> names{
        "searching", "locked", "doubting", "lost"
    };
    return names.at(static_cast<size_t>(state));
}

const char* words_for(lock_reason reason)
{
    constexpr std::array<const char*, 11> words{
        "a search found the signal",
        "the symbols follow the format again",
        "the symbols stopped gathering at the format's points",
        "the symbols stopped having the format's moments",
        "the pilots stopped fitting",
        "the timing jumped, as it does where samples are dropped",
        "a new stream began",
        "samples are missing",
        "the signal ended, as a burst does",
        "a setting changed",
        "a search found no such signal any more"
    };
    return words.at(static_cast<size_t>(reason));
}

void lock_machine::enter(receiver_state state,
                         lock_reason reason,
                         int64_t symbol,
                         int64_t noticed)
{
    if (state != d_state) {
        d_state = state;
        d_changes.push_back({ state, reason, symbol, noticed });
    }
}

void lock_machine::acquire()
{
    *this = {};
    enter(receiver_state::locked, lock_reason::acquired, 0, 0);
}

void lock_machine::stop(lock_reason reason)
{
    *this = {};
    d_changes.push_back({ d_state, reason, 0, 0 });
}

std::optional<lock_reason> lock_machine::veto(const lock_evidence& evidence)
{
    if (evidence.pilots) {
        const bool missing = *evidence.pilots == lock_evidence::pilot_state::missing;
        d_format_confirmed = d_format_confirmed || !missing;
        return missing ? std::optional(lock_reason::pilots_missing) : std::nullopt;
    }
    if (evidence.moments) {
        d_format_confirmed = true;
        d_moments_differ_since.reset();
        return std::nullopt;
    }
    d_moments_differ_since = d_moments_differ_since.value_or(evidence.first);
    const int64_t tolerated =
        d_format_confirmed ? longest_disagreement : longest_first_disagreement;
    return !has_lock(d_state) || evidence.first - *d_moments_differ_since >= tolerated
               ? std::optional(lock_reason::moments_differ)
               : std::nullopt;
}

void lock_machine::observe(const lock_evidence& evidence)
{
    if (d_state == receiver_state::searching) {
        return;
    }
    const std::optional<lock_reason> vetoed = veto(evidence);
    const double points = evidence.pilots ? greatest_doubt_a_block : evidence.points;
    double support =
        vetoed ? -greatest_doubt_a_block
               : std::clamp(points, -greatest_doubt_a_block, greatest_doubt_a_block);
    if (!(points > hopeless_block) || evidence.timing_jumped) {
        support = -(decisive_doubt + 1) / 2;
    }
    const lock_reason against =
        evidence.timing_jumped
            ? lock_reason::timing_jumped
            : (points > 0 && vetoed ? *vetoed : lock_reason::points_scattered);

    const bool had_lock = has_lock(d_state);
    d_doubt = std::max(d_doubt + (had_lock ? -support : support), 0.0);
    if (d_doubt > decisive_doubt) {
        d_doubt = 0;
        if (had_lock) {
            enter(receiver_state::lost, against, d_last_certain, evidence.end);
        } else {
            enter(receiver_state::locked,
                  lock_reason::evidence_returned,
                  evidence.first,
                  evidence.end);
            d_last_certain = evidence.end;
        }
    } else if (had_lock && in_doubt()) {
        enter(receiver_state::doubting, against, d_last_certain, evidence.end);
    } else if (had_lock) {
        enter(receiver_state::locked,
              lock_reason::evidence_returned,
              d_last_certain,
              evidence.end);
        const bool certain = evidence.pilots
                                 ? *evidence.pilots == lock_evidence::pilot_state::present
                                 : evidence.moments || !d_format_confirmed;
        d_last_certain = certain ? evidence.end : d_last_certain;
    }
}

} // namespace gr::poltrack::dsp
