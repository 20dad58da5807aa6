// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/symbol_source.h"
#include "messages.h"
#include "ports.h"

#include <gnuradio/poltrack/transmitter.h>

namespace gr::poltrack {

class transmitter_impl : public transmitter
{
public:
    transmitter_impl(const modulation& format,
                     uint64_t seed,
                     bool differential,
                     int64_t polarizations)
        : sync_block(
              "transmitter", io_signature::make(0, 0, 0), signal_ports(polarizations)),
          d_polarizations(dsp::check_polarizations(*format.tables(), polarizations)),
          d_source(format.tables(), seed, differential)
    {
        message_port_register_in(format_key());
        set_msg_handler(format_key(), [this](const pmt::pmt_t& message) {
            try_format(
                message, *d_logger, [this](const modulation& next) { set_format(next); });
        });
    }

    void set_format(const modulation& format) override
    {
        dsp::check_polarizations(*format.tables(), output_signature()->max_streams());
        const guard lock(d_mutex);
        d_source.set_format(format.tables());
        d_changed_format = to_pmt(format);
        d_announced = false;
    }

    // A restart empties the scheduler's buffers, where the last "format" tag may have
    // been.
    bool start() override
    {
        const guard lock(d_mutex);
        d_announced = false;
        return true;
    }

    void generate(gr_complex* x, gr_complex* y, size_t n) override
    {
        const guard lock(d_mutex);
        d_source.generate(d_spare.completed({ x, y }, d_polarizations, n), n);
    }

    int work(int n,
             gr_vector_const_void_star& /*inputs*/,
             gr_vector_void_star& outputs) override
    {
        const guard lock(d_mutex);
        if (!std::exchange(d_announced, true) && d_changed_format) {
            add_item_tag(0, nitems_written(0), format_key(), d_changed_format);
        }
        d_source.generate(d_spare.completed(dual_output(outputs), d_polarizations, n), n);
        return n;
    }

private:
    std::mutex d_mutex;
    size_t d_polarizations;
    dsp::symbol_source d_source;
    spare_y d_spare;
    pmt::pmt_t d_changed_format; // null until the first change
    bool d_announced = false;
};

transmitter::sptr transmitter::make(const modulation& format,
                                    uint64_t seed,
                                    bool differential,
                                    int64_t polarizations)
{
    return gnuradio::make_block_sptr<transmitter_impl>(
        format, seed, differential, polarizations);
}

} // namespace gr::poltrack
