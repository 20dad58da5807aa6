// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/pilot_inserter.h"
#include "stage_shell.h"

#include <gnuradio/poltrack/pilot_inserter.h>

namespace gr::poltrack {

class pilot_inserter_impl : public pilot_inserter, public stage_shell
{
public:
    explicit pilot_inserter_impl(std::unique_ptr<dsp::pilot_inserter> stage)
        : block("pilot_inserter", complex_ports(2), complex_ports(2)),
          stage_shell(std::move(stage))
    {
    }
};

pilot_inserter::sptr pilot_inserter::make(const pilots& frame)
{
    return gnuradio::make_block_sptr<pilot_inserter_impl>(
        std::make_unique<dsp::pilot_inserter>(frame.frame()));
}

} // namespace gr::poltrack
