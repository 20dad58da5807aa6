// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/bps_loop.h"
#include "tracking_shell.h"

#include <gnuradio/poltrack/bps.h>

namespace gr::poltrack {

class bps_impl : public bps, public tracking_shell
{
public:
    bps_impl(const modulation& format,
             std::optional<int64_t> window,
             std::optional<int64_t> test_phases,
             bool agc,
             int polarizations)
        : sync_block("bps",
                     io_signature::make(1, polarizations, sizeof(gr_complex)),
                     polarizations == 2 ? output_ports(1) : complex_ports(1)),
          tracking_shell(
              format,
              std::make_shared<dsp::bps_loop>(*format.tables(), window, test_phases),
              { {}, agc })
    {
    }
};

bps::sptr bps::make(const modulation& format,
                    std::optional<int64_t> window,
                    std::optional<int64_t> test_phases,
                    bool agc,
                    int64_t polarizations)
{
    return gnuradio::make_block_sptr<bps_impl>(
        format,
        window,
        test_phases,
        agc,
        static_cast<int>(dsp::check_polarizations(*format.tables(), polarizations)));
}

} // namespace gr::poltrack
