// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/channel_log.h"
#include "dsp/equalizer/link_settings.h"

#include <gnuradio/poltrack/receiver.h>
#include <gnuradio/poltrack/tracking_block.h>

namespace gr::poltrack {

//! What the receiver's stages show, beyond its status. Rates are in Hz or rad/s.
struct receiver_details {
    bool clock_found;
    double frequency_offset; //!< of the carrier, with lock or without, as the next two
    double filter_offset;
    double clock_ppm;

    // These are the inner tracker's. Without lock the first three are NaN.
    double pol_linewidth;
    double tracked_offset;
    double tracked_pdl_db;
    jones_matrix jones;
    float gain;

    dsp::channel_wiring wiring;
};

namespace dsp {
struct receiver_snapshot;
}

//! A lock as it was at one moment.
struct held_lock {
    std::shared_ptr<const dsp::receiver_snapshot> snapshot;
};

//! The receiver with what Python's `receiver` and `recover` need beyond its public face.
class POLTRACK_API receiver_block : virtual public receiver
{
public:
    using sptr = std::shared_ptr<receiver_block>;

    /*!
     * With `trackers`, which must follow it in that order, its output keeps the drift of
     * phase and SOP, and it has lock only while they do. With `partial_frame`, the first
     * frame of a payload may lack its beginning. With `fold`, the input is a
     * band_folder's stream.
     */
    static sptr make(const settings& given,
                     const std::vector<std::shared_ptr<tracking_block>>& trackers,
                     bool partial_frame,
                     const std::optional<dsp::band_fold>& fold = std::nullopt);

    virtual size_t inputs() const = 0;
    virtual size_t outputs() const = 0;
    virtual receiver_details details() const = 0;

    //! The status of the present lock, or else of the last one as it ended.
    virtual std::optional<receiver_status> last_lock() const = 0;

    //! What it undid at the inputs in that lock, with responses at so many frequencies.
    virtual std::optional<dsp::input_faults> input_faults(size_t frequencies) const = 0;

    virtual std::optional<held_lock> hold_last_lock() const = 0;

    // These wait for the work.
    virtual void interrupt() = 0;
    virtual void renew_search() = 0;
    //! Its next stream starts from that lock, which may be another receiver's.
    virtual void presume(const held_lock& lock) = 0;
    virtual std::vector<std::array<int64_t, 2>> segments() const = 0;
    virtual void log_channel(bool records, bool excerpts) = 0;
    virtual dsp::channel_log take_channel_log() = 0;
};

//! Calls `take` with the name and the value of each measurement, as the docs list them.
template <typename Take>
void for_each_measurement(const link_measurements& link, Take take)
{
    take("snr_db", link.snr_db);
    take("linewidth", link.linewidth);
    take("sop_rate", link.sop_rate);
    take("pdl_db", link.pdl_db);
    take("dgd", link.dgd);
    take("dispersion_ps_nm", link.dispersion_ps_nm);
    for (const auto& [end, faults] : { std::pair("receiver", &link.receiver),
                                       std::pair("transmitter", &link.transmitter) }) {
        for (const auto& [name, member] :
             { std::pair("_iq_skew", &iq_faults::skew),
               std::pair("_quadrature_deg", &iq_faults::quadrature_deg),
               std::pair("_imbalance_db", &iq_faults::imbalance_db) }) {
            std::vector<measurement> values;
            for (const iq_faults& one : *faults) {
                values.push_back(one.*member);
            }
            take(std::string(end) + name, values);
        }
    }
    take("carrier_leak_db", link.carrier_leak_db);
}

} // namespace gr::poltrack
