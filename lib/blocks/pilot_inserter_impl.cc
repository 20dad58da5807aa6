// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/pilot_inserter.h"
#include "stage_shell.h"

#include <gnuradio/poltrack/pilot_inserter.h>

namespace gr::poltrack {

class pilot_inserter_impl : public pilot_inserter, public stage_shell
{
public:
    pilot_inserter_impl(std::unique_ptr<dsp::pilot_inserter> stage, int64_t polarizations)
        : block(
              "pilot_inserter", signal_ports(polarizations), signal_ports(polarizations)),
          stage_shell(std::move(stage))
    {
    }
};

pilot_inserter::sptr pilot_inserter::make(const pilots& frame)
{
    return gnuradio::make_block_sptr<pilot_inserter_impl>(
        std::make_unique<dsp::pilot_inserter>(frame.frame()), frame.polarizations());
}

} // namespace gr::poltrack
