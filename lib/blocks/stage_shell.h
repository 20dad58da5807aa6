// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/waveform/stream_stage.h"
#include "ports.h"

#include <gnuradio/poltrack/stage_block.h>

#include <deque>

namespace gr::poltrack {

//! The ports, tags and locking of every stage.
class stage_shell : virtual public stage_block
{
public:
    void forecast(int n, gr_vector_int& required) override;
    int general_work(int n,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

    size_t take(gr_complex* x, gr_complex* y, size_t n) override;
    size_t
    process(const gr_complex* x, const gr_complex* y, size_t n, bool last) override;
    void reset() override;

protected:
    explicit stage_shell(std::unique_ptr<dsp::stream_stage> stage);

    //! Calls a getter of the stage given to the constructor.
    template <typename Stage, typename Result>
    Result read(Result (Stage::*getter)() const) const
    {
        const guard lock(d_mutex);
        return (static_cast<const Stage&>(*d_stage).*getter)();
    }

private:
    void take_input(dsp::dual_in in, size_t n);

    mutable std::mutex d_mutex;
    std::unique_ptr<dsp::stream_stage> d_stage;
    std::deque<port_tag> d_marked; // in the order of the stage's marks
};

} // namespace gr::poltrack
