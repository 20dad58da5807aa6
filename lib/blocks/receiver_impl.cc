// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/receiver.h"
#include "messages.h"
#include "receiver_block.h"
#include "stage_shell.h"

namespace gr::poltrack {

class receiver_impl : public receiver_block, public stage_shell
{
public:
    receiver_impl(std::unique_ptr<dsp::receiver> stage, double sample_rate)
        : block("receiver",
                complex_ports(static_cast<int>(stage->design().inputs)),
                complex_ports(static_cast<int>(stage->design().polarizations))),
          stage_shell(std::move(stage), sample_rate),
          d_design(with<dsp::receiver>()->design())
    {
        message_port_register_out(d_lock_key);
        message_port_register_out(d_report_port);
        message_port_register_in(format_key());
        set_msg_handler(format_key(), [this](const pmt::pmt_t& message) {
            try_format(message, *d_logger, [this](const modulation& format) {
                set_format(format);
            });
        });
    }

    int general_work(int n,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const int produced = stage_shell::general_work(n, available, inputs, outputs);
        const uint64_t before = nitems_written(0);
        if (produced > 0 &&
            (before + produced) / report_interval != before / report_interval) {
            publish_report();
        }
        return produced;
    }

    size_t inputs() const override { return d_design.inputs; }
    size_t polarizations() const override { return d_design.polarizations; }
    size_t delay() const override { return receiver()->delay(); }
    bool locked() const override { return receiver()->locked(); }
    bool aided() const override { return receiver()->tracker().pilots() != nullptr; }
    bool clock_found() const override
    {
        return receiver()->outcome() > dsp::acquisition_outcome::no_clock;
    }
    double frequency_offset() const override { return receiver()->frequency_offset(); }
    double filter_offset() const override { return receiver()->filter_offset(); }
    double clock_ppm() const override { return receiver()->clock_ppm(); }
    jones_matrix jones() const override { return receiver()->tracker().channel(); }
    float gain() const override { return receiver()->tracker().gain(); }
    void set_format(const modulation& format) override
    {
        receiver()->set_format(format.tables());
    }
    jones_matrix response(double frequency) const override
    {
        return receiver()->response(frequency);
    }
    void record_channel(bool on) override { receiver()->record_channel(on); }

    readings measurements() const override
    {
        const dsp::link_measurements link = receiver()->measurements();
        readings all{ { "snr_db", { link.snr_db } },
                      { "linewidth", { link.linewidth } },
                      { "sop_rate", { link.sop_rate } },
                      { "pdl_db", { link.pdl_db } },
                      { "dgd", { link.dgd } },
                      { "dispersion_ps_nm", { link.dispersion_ps_nm } } };
        const auto add = [&](const std::string& end, const dsp::iq_faults& faults) {
            all[end + "_iq_skew"].push_back(faults.skew);
            all[end + "_quadrature_deg"].push_back(faults.quadrature_deg);
            all[end + "_imbalance_db"].push_back(faults.imbalance_db);
        };
        for (size_t p = 0; p < inputs(); ++p) {
            add("receiver", link.receiver[p]);
        }
        for (size_t p = 0; p < polarizations(); ++p) {
            add("transmitter", link.transmitter[p]);
            all["carrier_leak_db"].push_back(link.carrier_leak_db[p]);
        }
        return all;
    }

    readings tracker_estimates() const override
    {
        const dsp::link_estimate link = receiver()->estimate();
        const double rate = d_design.settings.symbol_rate;
        return { { "snr_db", { link.snr_db } },
                 { "linewidth", { link.linewidth * rate } },
                 { "pol_linewidth", { link.pol_linewidth * rate } },
                 { "frequency_offset", { link.frequency_offset * rate } },
                 { "sop_rate", { link.sop_rate * rate } },
                 { "pdl_db", { link.pdl_db } } };
    }

    std::string diagnosis() const override
    {
        constexpr std::array<const char*, 4> causes{
            "no signal", "no clock", "no constellation", ""
        };
        return causes[static_cast<size_t>(receiver()->outcome())];
    }

    std::vector<std::array<int64_t, 2>> segments() const override
    {
        const auto held = receiver();
        return { held->segments().begin(), held->segments().end() };
    }

    std::vector<std::pair<int64_t, jones_matrix>> take_channel_records() override
    {
        std::vector<std::pair<int64_t, jones_matrix>> records;
        for (const auto& [symbol, channel] : receiver()->take_channel_records()) {
            records.emplace_back(symbol, channel);
        }
        return records;
    }

private:
    static constexpr uint64_t report_interval = 65536;

    held_stage<dsp::receiver> receiver() const { return with<dsp::receiver>(); }

    // A tracker that follows gives its own tags.
    void lock_changed(uint64_t offset, bool now, size_t ports) override
    {
        if (d_design.settings.tracked && !d_design.settings.pilots) {
            for (unsigned port = 0; port < ports; ++port) {
                add_item_tag(port, offset, d_lock_key, pmt::from_bool(now));
            }
            message_port_pub(d_lock_key, pmt::cons(d_lock_key, pmt::from_bool(now)));
        }
    }

    void publish_report()
    {
        readings all = measurements();
        all.merge(tracker_estimates());
        all["frequency_offset"] = { frequency_offset() };
        all["clock_ppm"] = { clock_ppm() };
        pmt::pmt_t report = dictionary({ { "locked", pmt::from_bool(locked()) } });
        for (const auto& [name, values] : all) {
            const bool listed = name.rfind("receiver_", 0) == 0 ||
                                name.rfind("transmitter_", 0) == 0 ||
                                name == "carrier_leak_db";
            report = pmt::dict_add(report,
                                   pmt::mp(name),
                                   listed ? pmt::init_f64vector(values.size(), values)
                                          : pmt::from_double(values[0]));
        }
        message_port_pub(d_report_port, report);
    }

    const dsp::receiver_design& d_design;
    const pmt::pmt_t d_lock_key = pmt::mp("lock");
    const pmt::pmt_t d_report_port = pmt::mp("report");
};

receiver_block::sptr receiver_block::make(const dsp::receiver_settings& settings)
{
    return gnuradio::make_block_sptr<receiver_impl>(
        std::make_unique<dsp::receiver>(settings), settings.sample_rate);
}

} // namespace gr::poltrack
