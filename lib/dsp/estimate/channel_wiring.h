// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"

#include <optional>
#include <string>
#include <tuple>

namespace gr::poltrack::dsp {

//! The four real channels, in the order in which they should come.
constexpr std::array<const char*, 4> tributary_names{ "XI", "XQ", "YI", "YQ" };

//! Which of the four real channels form X and Y, and how. It undoes mixed-up cables.
struct channel_wiring {
    std::array<size_t, 4> order{ 0, 1, 2, 3 };
    std::array<bool, 2> conjugated{};
    int64_t y_delay = 0; //!< in samples

    auto key() const { return std::tie(order, conjugated, y_delay); }
    bool straight() const { return key() == channel_wiring{}.key(); }

    //! It gives the same link, with the opposite carrier offset and dispersion.
    channel_wiring mirrored() const
    {
        return { order, { !conjugated[0], !conjugated[1] }, y_delay };
    }

    //! As dual_view::copy(), and wired.
    void copy(const dual_view& samples, int64_t first, size_t n, dual_out out) const;
};

//! Straight comes first. Any other wiring is one of these, but for a rotation or a
//! conjugation of the whole field.
std::vector<channel_wiring> distinct_wirings();

//! A carrier offset makes the spectrum lopsided, which only the right wiring shows in
//! full.
channel_wiring likeliest_wiring(const dual_view& samples);

//! What is wrong with the channels themselves, by their places in tributary_names.
struct channel_faults {
    //! A whole input may be dark, and a real signal has no Q, but three of four is a
    //! fault.
    std::optional<size_t> dead;
    std::optional<std::array<size_t, 2>> copies;
};

channel_faults check_channels(const dual_view& samples);

} // namespace gr::poltrack::dsp
