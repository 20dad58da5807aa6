// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/kabsch_loop.h"
#include "tracking_shell.h"

#include <gnuradio/poltrack/kabsch.h>

namespace gr::poltrack {

class kabsch_impl : public kabsch, public tracking_shell
{
public:
    kabsch_impl(const modulation& format,
                std::optional<int64_t> block_size,
                bool redecide,
                const dsp::supervisor_settings& supervision)
        : sync_block("kabsch", complex_ports(2), output_ports()),
          tracking_shell(
              format,
              std::make_shared<dsp::kabsch_loop>(format.tables(), block_size, redecide),
              supervision)
    {
    }
};

kabsch::sptr kabsch::make(const modulation& format,
                          const std::optional<jones_matrix>& initial,
                          bool agc,
                          std::optional<int64_t> block_size,
                          bool redecide,
                          bool reacquire)
{
    return gnuradio::make_block_sptr<kabsch_impl>(
        format,
        block_size,
        redecide,
        dsp::supervisor_settings{ initial, agc, reacquire });
}

} // namespace gr::poltrack
