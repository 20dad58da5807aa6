// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/tracking/supervisor.h"
#include "dual_shell.h"
#include "gap_detector.h"
#include "long_buffers.h"
#include "messages.h"

#include <gnuradio/poltrack/tracking_block.h>

namespace gr::poltrack {

//! The ports, tags, messages and locking of every tracker, around any loop.
class tracking_shell : virtual public tracking_block, public dual_shell
{
public:
    int
    work(int n, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;
    bool start() override;
    bool check_topology(int inputs, int outputs) override;

    void process(const gr_complex* in_x,
                 const gr_complex* in_y,
                 gr_complex* out_x,
                 gr_complex* out_y,
                 size_t n) override;
    void reset() override;
    size_t delay() const override;
    bool locked() const override;
    jones_matrix jones() const override;
    float gain() const override;

protected:
    tracking_shell(const modulation& format,
                   std::shared_ptr<dsp::loop> algorithm,
                   const dsp::supervisor_settings& settings);

    static io_signature::sptr output_ports(int least = 2);

    //! Opens the "format" message port, and heeds "format" tags. Call it in the
    //! constructor.
    void accept_format_changes();
    void change_format(const modulation& format);

    //! The rate that the user gave, or zero. It helps to judge time stamps. d_mutex is
    //! held.
    virtual double nominal_rate() const { return 0; }

    //! The loop given to the constructor. Hold d_mutex while using it.
    template <typename Loop>
    Loop& loop() const
    {
        return static_cast<Loop&>(*d_loop);
    }

private:
    void track(gr_vector_const_void_star& inputs,
               gr_vector_void_star& outputs,
               size_t from,
               size_t to);
    void set_tracked_format(const modulation& format);
    void announce(bool locked, size_t symbol, size_t ports);

    std::shared_ptr<dsp::loop> d_loop;
    std::unique_ptr<dsp::supervisor> d_supervisor;
    const pmt::pmt_t d_lock_key = pmt::mp("lock");
    spare_y d_spare;
    gap_detector d_gaps;
    long_buffers d_buffers;
    bool d_announced = false;
    bool d_accepts_formats = false;
};

} // namespace gr::poltrack
