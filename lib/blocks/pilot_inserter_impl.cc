// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/waveform/pilot_inserter.h"
#include "stage_shell.h"

#include <gnuradio/poltrack/pilot_inserter.h>

namespace gr::poltrack {

class pilot_inserter_impl : public pilot_inserter, public stage_shell
{
public:
    explicit pilot_inserter_impl(const pilots& frame)
        : block("pilot_inserter", complex_ports(2), complex_ports(2)),
          stage_shell(std::make_unique<dsp::pilot_inserter>(frame.frame()))
    {
    }
};

pilot_inserter::sptr pilot_inserter::make(const pilots& frame)
{
    dsp::with_payload(frame.frame());
    return gnuradio::make_block_sptr<pilot_inserter_impl>(frame);
}

} // namespace gr::poltrack
