// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/bit_queue.h"
#include "dsp/modem/coder.h"
#include "ports.h"

#include <gnuradio/poltrack/mapper.h>

namespace gr::poltrack {

class mapper_impl : public mapper
{
public:
    mapper_impl(const modulation& format, bool differential)
        : block("mapper", io_signature::make(1, 1, 1), complex_ports(2)),
          d_coder(format.tables(), differential),
          d_bits(dsp::whole_bits(*format.tables()))
    {
        set_relative_rate(8, d_bits);
    }

    void forecast(int /*n*/, gr_vector_int& required) override
    {
        required[0] =
            d_queue.size() >= d_bits || (d_queue.size() > 0 && input_ended(*this)) ? 0
                                                                                   : 1;
    }

    int general_work(int n,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* bytes = static_cast<const uint8_t*>(inputs[0]);
        const dsp::dual_out out = dual_output(outputs);
        if (d_queue.size() > 0 && d_queue.size() < d_bits && input_ended(*this)) {
            d_queue.push(0, d_bits - d_queue.size()); // zeros complete the last symbol
        }
        int read = 0;
        int written = 0;
        while (written < n && (d_queue.size() >= d_bits || read < available[0])) {
            if (d_queue.size() < d_bits) {
                d_queue.push(bytes[read++], 8);
            } else {
                const dsp::point sent = d_coder.encode(d_queue.pop(d_bits), d_quadrants);
                out.x[written] = sent[0];
                out.y[written++] = sent[1];
            }
        }
        consume_each(read);
        return written;
    }

private:
    dsp::coder d_coder;
    dsp::coder::state d_quadrants{};
    dsp::bit_queue d_queue;
    unsigned d_bits;
};

mapper::sptr mapper::make(const modulation& format, bool differential)
{
    return gnuradio::make_block_sptr<mapper_impl>(format, differential);
}

} // namespace gr::poltrack
