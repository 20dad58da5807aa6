// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/cma_loop.h"
#include "tracking_shell.h"

#include <gnuradio/poltrack/cma.h>

namespace gr::poltrack {

class cma_impl : public cma, public tracking_shell
{
public:
    cma_impl(const modulation& format,
             std::optional<double> step,
             const dsp::supervisor_settings& supervision)
        : sync_block("cma", complex_ports(2), output_ports()),
          tracking_shell(
              format, std::make_shared<dsp::cma_loop>(format.tables(), step), supervision)
    {
    }

    void set_step(std::optional<double> step) override
    {
        const guard lock(d_mutex);
        loop<dsp::cma_loop>().set_step(step);
    }

    double step() const override
    {
        const guard lock(d_mutex);
        return loop<dsp::cma_loop>().step();
    }
};

cma::sptr cma::make(const modulation& format,
                    const std::optional<jones_matrix>& initial,
                    bool agc,
                    std::optional<double> step,
                    bool reacquire)
{
    return gnuradio::make_block_sptr<cma_impl>(
        format, step, dsp::supervisor_settings{ initial, agc, reacquire });
}

} // namespace gr::poltrack
