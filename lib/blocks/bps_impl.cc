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
             bool agc)
        : sync_block(
              "bps", io_signature::make(1, 2, sizeof(gr_complex)), output_ports(1)),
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
                    bool agc)
{
    return gnuradio::make_block_sptr<bps_impl>(format, window, test_phases, agc);
}

} // namespace gr::poltrack
