// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/jones_loop.h"
#include "dsp/tracking/parallel_loop.h"
#include "dsp/tracking/real4d_loop.h"
#include "dsp/tracking/stokes_loop.h"
#include "tracking_shell.h"

#include <gnuradio/poltrack/real4d_tracker.h>
#include <gnuradio/poltrack/stokes_tracker.h>
#include <gnuradio/poltrack/tracker.h>

namespace gr::poltrack {

//! The paper's three trackers differ in their loop alone.
template <typename Interface>
class stepped_impl : public Interface, public tracking_shell
{
public:
    using settings = dsp::step_settings;

    stepped_impl(const char* name,
                 const modulation& format,
                 const dsp::supervisor_settings& supervision,
                 std::shared_ptr<dsp::stepped_loop> algorithm)
        : sync_block(name, complex_ports(2), output_ports()),
          tracking_shell(format, std::move(algorithm), supervision)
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
    dsp::stepped_loop& stepped() const { return loop<dsp::stepped_loop>(); }

    double nominal_rate() const override { return stepped().settings().symbol_rate; }

    template <typename Value>
    void set(Value settings::*field, Value value)
    {
        reconfigure(d_mutex, stepped(), field, value);
    }

    dsp::simd::steps steps() const
    {
        const guard lock(d_mutex);
        return stepped().steps();
    }
};

class tracker_impl : public stepped_impl<tracker>
{
public:
    tracker_impl(const modulation& format,
                 const dsp::supervisor_settings& supervision,
                 const settings& steps)
        : sync_block("tracker", complex_ports(2), output_ports()),
          stepped_impl("tracker", format, supervision, loop_for(format, steps))
    {
        accept_format_changes();
    }

    void set_format(const modulation& format) override { change_format(format); }

private:
    static std::shared_ptr<dsp::stepped_loop> loop_for(const modulation& format,
                                                       const settings& steps)
    {
        if (steps.block_size == 1 && steps.feedback_delay == 0) {
            return std::make_shared<dsp::jones_loop>(format.tables(), steps);
        }
        return std::make_shared<dsp::parallel_loop>(format.tables(), steps);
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
                            bool reacquire,
                            int64_t block_size,
                            int64_t feedback_delay)
{
    return gnuradio::make_block_sptr<tracker_impl>(
        format,
        dsp::supervisor_settings{ initial, agc, reacquire },
        dsp::step_settings{ symbol_rate,
                            linewidth,
                            pol_linewidth,
                            sop_period,
                            phase_step,
                            sop_step,
                            block_size,
                            feedback_delay });
}

stokes_tracker::sptr stokes_tracker::make(const modulation& format,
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
    return gnuradio::make_block_sptr<stepped_impl<stokes_tracker>>(
        "stokes_tracker",
        format,
        dsp::supervisor_settings{ initial, agc, reacquire },
        std::make_shared<dsp::stokes_loop>(format.tables(),
                                           dsp::step_settings{ symbol_rate,
                                                               linewidth,
                                                               pol_linewidth,
                                                               sop_period,
                                                               phase_step,
                                                               sop_step }));
}

real4d_tracker::sptr real4d_tracker::make(const modulation& format,
                                          double symbol_rate,
                                          double linewidth,
                                          double pol_linewidth,
                                          const std::optional<jones_matrix>& initial,
                                          bool agc,
                                          int64_t sop_period,
                                          std::optional<double> phase_step,
                                          std::optional<double> sop_step,
                                          bool reacquire,
                                          int64_t degrees_of_freedom)
{
    return gnuradio::make_block_sptr<stepped_impl<real4d_tracker>>(
        "real4d_tracker",
        format,
        dsp::supervisor_settings{ initial, agc, reacquire },
        std::make_shared<dsp::real4d_loop>(
            format.tables(),
            dsp::step_settings{
                symbol_rate, linewidth, pol_linewidth, sop_period, phase_step, sop_step },
            degrees_of_freedom));
}

} // namespace gr::poltrack
