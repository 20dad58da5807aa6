// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/jones_loop.h"
#include "tracking_shell.h"

#include <gnuradio/poltrack/tracker.h>

namespace gr::poltrack {

class tracker_impl : public tracker, public tracking_shell
{
public:
    using settings = dsp::step_settings;

    tracker_impl(const modulation& format,
                 const settings& steps,
                 const dsp::supervisor_settings& supervision)
        : sync_block("tracker", complex_ports(2), output_ports()),
          tracking_shell(format,
                         std::make_shared<dsp::jones_loop>(format.tables(), steps),
                         supervision)
    {
    }

    void set_symbol_rate(double value) override { set(&settings::symbol_rate, value); }
    void set_linewidth(double value) override { set(&settings::linewidth, value); }
    void set_pol_linewidth(double value) override
    {
        set(&settings::pol_linewidth, value);
    }
    void set_sop_period(int64_t value) override { set(&settings::sop_period, value); }
    void set_phase_step(std::optional<double> value) override
    {
        set(&settings::phase_step, value);
    }
    void set_sop_step(std::optional<double> value) override
    {
        set(&settings::sop_step, value);
    }

    double phase_step() const override { return steps().phase; }
    double sop_step() const override { return steps().sop; }

private:
    template <typename Value>
    void set(Value settings::*field, Value value)
    {
        reconfigure(d_mutex, loop<dsp::jones_loop>(), field, value);
    }

    dsp::simd::steps steps() const
    {
        const guard lock(d_mutex);
        return loop<dsp::jones_loop>().steps();
    }
};

tracker::sptr tracker::make(const modulation& format,
                            double symbol_rate,
                            double linewidth,
                            double pol_linewidth,
                            const std::optional<jones_matrix>& initial,
                            bool agc,
                            int64_t sop_period,
                            std::optional<double> phase_step,
                            std::optional<double> sop_step,
                            bool reacquire)
{
    return gnuradio::make_block_sptr<tracker_impl>(
        format,
        dsp::step_settings{
            symbol_rate, linewidth, pol_linewidth, sop_period, phase_step, sop_step },
        dsp::supervisor_settings{ initial, agc, reacquire });
}

} // namespace gr::poltrack
