// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/core/checks.h"
#include "dsp/tracking/auto_loop.h"
#include "tracking_shell.h"

#include <gnuradio/poltrack/auto_tracker.h>

namespace gr::poltrack {

class auto_tracker_impl : public auto_tracker, public tracking_shell
{
public:
    auto_tracker_impl(const modulation& format,
                      double symbol_rate,
                      int64_t lag,
                      const dsp::supervisor_settings& supervision,
                      size_t polarizations)
        : sync_block("auto_tracker",
                     complex_ports(static_cast<int>(polarizations)),
                     polarizations == 2 ? output_ports() : complex_ports(1)),
          tracking_shell(format,
                         std::make_shared<dsp::auto_loop>(
                             format.tables(), lag, supervision.agc, polarizations),
                         supervision),
          d_symbol_rate(dsp::check_positive("symbol_rate", symbol_rate))
    {
        accept_format_changes();
        message_port_register_out(d_report_port);
    }

    int
    work(int n, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        tracking_shell::work(n, inputs, outputs);
        if ((nitems_written(0) + n) / report_interval !=
            nitems_written(0) / report_interval) {
            publish(estimate());
        }
        return n;
    }

    void set_format(const modulation& format) override { change_format(format); }

    void set_symbol_rate(double symbol_rate) override
    {
        const guard lock(d_mutex);
        d_symbol_rate = dsp::check_positive("symbol_rate", symbol_rate);
    }

    double snr_db() const override { return estimate().snr_db; }
    double linewidth() const override { return estimate().linewidth; }
    double pol_linewidth() const override { return estimate().pol_linewidth; }
    double frequency_offset() const override { return estimate().frequency_offset; }
    double sop_rate() const override { return estimate().sop_rate; }
    double pdl_db() const override { return estimate().pdl_db; }

private:
    static constexpr uint64_t report_interval = 65536;

    double nominal_rate() const override { return d_symbol_rate; }

    //! In SI units.
    dsp::link_estimate estimate() const
    {
        const guard lock(d_mutex);
        dsp::link_estimate link = loop<dsp::auto_loop>().estimate();
        for (double* per_symbol : { &link.linewidth,
                                    &link.pol_linewidth,
                                    &link.frequency_offset,
                                    &link.sop_rate }) {
            *per_symbol *= d_symbol_rate;
        }
        return link;
    }

    void publish(const dsp::link_estimate& link)
    {
        message_port_pub(
            d_report_port,
            dictionary({ { "locked", pmt::from_bool(locked()) },
                         { "snr_db", pmt::from_double(link.snr_db) },
                         { "linewidth", pmt::from_double(link.linewidth) },
                         { "pol_linewidth", pmt::from_double(link.pol_linewidth) },
                         { "frequency_offset", pmt::from_double(link.frequency_offset) },
                         { "sop_rate", pmt::from_double(link.sop_rate) },
                         { "pdl_db", pmt::from_double(link.pdl_db) } }));
    }

    double d_symbol_rate;
    const pmt::pmt_t d_report_port = pmt::mp("report");
};

auto_tracker::sptr auto_tracker::make(const modulation& format,
                                      const std::optional<jones_matrix>& initial,
                                      bool agc,
                                      double symbol_rate,
                                      int64_t delay,
                                      bool reacquire,
                                      int64_t polarizations)
{
    return gnuradio::make_block_sptr<auto_tracker_impl>(
        format,
        symbol_rate,
        delay,
        dsp::supervisor_settings{ initial, agc, reacquire },
        dsp::check_polarizations(*format.tables(), polarizations));
}

} // namespace gr::poltrack
