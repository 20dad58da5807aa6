// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/symbol_source.h"
#include "ports.h"

#include <gnuradio/poltrack/transmitter.h>

namespace gr::poltrack {

class transmitter_impl : public transmitter
{
public:
    transmitter_impl(const modulation& format, uint64_t seed, bool differential)
        : sync_block("transmitter", io_signature::make(0, 0, 0), complex_ports(2)),
          d_source(format.tables(), seed, differential)
    {
    }

    void generate(gr_complex* x, gr_complex* y, size_t n) override
    {
        const guard lock(d_mutex);
        d_source.generate({ x, y }, n);
    }

    int work(int n,
             gr_vector_const_void_star& /*inputs*/,
             gr_vector_void_star& outputs) override
    {
        const guard lock(d_mutex);
        d_source.generate(dual_output(outputs), n);
        return n;
    }

private:
    std::mutex d_mutex;
    dsp::symbol_source d_source;
};

transmitter::sptr
transmitter::make(const modulation& format, uint64_t seed, bool differential)
{
    return gnuradio::make_block_sptr<transmitter_impl>(format, seed, differential);
}

} // namespace gr::poltrack
