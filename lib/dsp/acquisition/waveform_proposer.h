// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/agenda.h"
#include "dsp/acquisition/opening.h"
#include "dsp/acquisition/receiver_settings.h"
#include "dsp/estimate/cyclic_spectrum.h"

namespace gr::poltrack::dsp {

/*!
 * Proposes the symbol rate, the roll-off, the dispersion, the carrier, the wiring and the
 * number of polarizations, from statistics that are the same for every format. What was
 * told is not estimated.
 */
class waveform_proposer
{
public:
    //! Gets each proposal with its price. The format is null unless it was told.
    using taker = std::function<void(double price, const link_settings&)>;

    //! `spectrum` is that of the opening's data.
    waveform_proposer(const receiver_settings& told,
                      opening& samples,
                      const band_spectrum& spectrum,
                      agenda& steps,
                      taker take);

    //! Adds its first steps to the agenda.
    void begin();

    //! The strongest clock that it has seen beyond doubt, as settings.
    const std::optional<link_settings>& plain_clock() const { return d_plain_clock; }

private:
    struct wired_search;

    bool may_be_miswired() const;
    bool wholly_told() const;
    void propose_waveforms(const channel_wiring& wiring);
    void look_for_clocks(const channel_wiring& wiring);
    void take_round(const std::shared_ptr<wired_search>& search, size_t round);
    bool propose_clock(wired_search& search, const clock_estimate& clock);
    void
    propose(link_settings link, std::optional<double> centre, double dispersion_error);
    void propose_symbols(double price);

    const receiver_settings& d_told;
    opening& d_opening;
    const band_spectrum& d_spectrum;
    agenda& d_agenda;
    taker d_take;
    std::vector<int64_t> d_polarizations; // the likelier first
    std::optional<link_settings> d_plain_clock;
    double d_greatest_strength = 0;
};

} // namespace gr::poltrack::dsp
