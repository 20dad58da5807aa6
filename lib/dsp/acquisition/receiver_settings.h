// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/receiver_design.h"

namespace gr::poltrack::dsp {

//! What a receiver is told. It estimates each of these that is missing.
struct receiver_settings : receiver_options {
    constellation::sptr format{};
    std::optional<double> symbol_rate{};
    std::optional<double> rolloff{};
    std::optional<double> dispersion_ps_nm{};
    std::optional<double> frequency_offset{}; //!< near which the channel lies
    std::optional<int64_t> polarizations{};

    const receiver_options& options() const { return *this; }

    //! As told, or else those of the pilots, or else one for each input.
    int64_t presumed_polarizations() const;

    //! Throws std::invalid_argument on a value that is bad whatever the rates are.
    void check_each() const;

    //! Throws as well if the values do not go together.
    void check() const;

    /*!
     * With the estimates where nothing was told, and for a rate that is further from the
     * told one than the receiver follows. An estimate of 0 is none. A roll-off that was
     * not told is cut to what the sample rate allows. The format is null if it is still
     * open.
     */
    link_settings completed(double estimated_rate,
                            double estimated_rolloff,
                            double estimated_dispersion) const;

    //! Whether a rate was told from which the receiver follows a clock at this one.
    bool told_rate_follows(double rate) const;

    //! The frequency offset, in cycles a sample.
    std::optional<double> channel() const
    {
        return frequency_offset ? std::optional(*frequency_offset / sample_rate)
                                : std::nullopt;
    }

    //! Whether a link that has been found, with its clock and carrier in Hz, is as told.
    bool allow(const link_settings& link, double clock_rate, double carrier) const;
};

//! The receiver follows a symbol clock that is off by this fraction of its design's.
constexpr double clock_range = 400e-6;

//! A symbol clock is sought this fraction from the rate given: 2 %, and a margin.
constexpr double told_rate_range = 0.021;

//! A channel is sought this far from the offset given, in symbol rates.
constexpr double told_offset_range = 0.3;

} // namespace gr::poltrack::dsp
