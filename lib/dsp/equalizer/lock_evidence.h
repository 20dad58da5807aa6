// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <cstdint>
#include <optional>

namespace gr::poltrack::dsp {

//! What one block of recovered symbols says for lock and against it.
struct lock_evidence {
    enum class pilot_state { present, doubtful, missing };

    int64_t first; //!< symbol
    int64_t end;

    //! By how many nats the phases follow the format's points better than a lock needs,
    //! in the weaker polarization.
    double points = 0;

    //! Whether the tracker has lock too, and the symbols have the format's moments.
    bool moments = true;

    //! Where there are pilots, they alone count.
    std::optional<pilot_state> pilots{};
    //! Whether the timing has jumped, as it does where samples are missing.
    bool timing_jumped = false;
};

} // namespace gr::poltrack::dsp
