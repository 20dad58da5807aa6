// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/receiver_settings.h"
#include "dsp/receiver/link_measurements.h"

namespace gr::poltrack::dsp {

//! A receiver's state as a copy, which is quick to take and can be read in another
//! thread.
struct receiver_snapshot {
    receiver_settings told;
    bool locked = false;
    std::string cause{};
    std::vector<std::string> warnings{};
    bool clock_found = false;

    //! While a chain runs, with lock or without. Its design is a copy too.
    std::optional<link_solution> link{};
    link_estimate tracked{};
    std::array<float, 2> noise{};
    jones channel = identity; //!< as the tracker has it
    float gain = 1;

    std::optional<pilot_status> pilots{};
    std::optional<size_t> carriers{};

    //! In Hz: the carrier, and where the matched filter lies. Both are 0 without a chain.
    double frequency_offset() const;
    double filter_offset() const;

    //! By how much the symbols come faster than status() has them.
    double clock_ppm() const;

    receiver_status status() const;

private:
    double symbol_rate() const;
};

} // namespace gr::poltrack::dsp
