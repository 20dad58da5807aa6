// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/core/checks.h"
#include "dsp/core/dual_fifo.h"
#include "dsp/framing/frame_format.h"
#include "dsp/modem/symbol_source.h"
#include "tag_queue.h"

#include <gnuradio/poltrack/framer.h>

namespace gr::poltrack {

class framer_impl : public framer
{
public:
    framer_impl(const modulation& format,
                bool differential,
                int64_t period,
                int64_t preamble,
                int64_t polarizations)
        : block("framer", io_signature::make(1, 1, 1), signal_ports(polarizations)),
          d_layout(std::make_unique<dsp::frame_format>(
              format.tables(), differential, period, polarizations)),
          d_filler(format.tables(), 0, false),
          d_preamble(dsp::check_count("preamble", preamble, 0)),
          d_filler_left(d_preamble)
    {
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(d_layout->symbols(), d_layout->capacity());
    }

    void forecast(int /*n*/, gr_vector_int& required) override
    {
        required[0] =
            d_filler_left > 0 || d_frame.size() > 0 || input_ended(*this) ? 0 : 1;
    }

    int general_work(int n,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        if (d_filler_left > 0) {
            const size_t count = std::min<size_t>(n, d_filler_left);
            d_filler.generate(
                d_spare.completed(dual_output(outputs), outputs.size(), count), count);
            d_filler_left -= count;
            d_tags.release(*this, count);
            return static_cast<int>(count);
        }
        if (d_frame.size() == 0) {
            const bool ended = input_ended(*this);
            if (ended && d_bytes.empty()) {
                // This is first the postamble, and then the preamble of the next run.
                d_filler_left = d_preamble;
                d_in_postamble = !d_in_postamble;
                return d_in_postamble ? 0 : WORK_DONE;
            }
            d_in_postamble = false;
            gather(static_cast<const uint8_t*>(inputs[0]), available[0]);
            if (ended || d_bytes.size() == d_layout->capacity()) {
                d_layout->write(
                    d_bytes.data(), d_bytes.size(), d_frame.grow(d_layout->symbols()));
                d_bytes.clear();
            }
        }
        const size_t count = std::min<size_t>(n, d_frame.size());
        copy_to_ports(d_frame.data(), outputs, count);
        d_frame.drop(count);
        d_tags.release(*this, count);
        return static_cast<int>(count);
    }

private:
    // The frame being gathered is the next thing to go out.
    void gather(const uint8_t* bytes, size_t available)
    {
        const size_t count = std::min(available, d_layout->capacity() - d_bytes.size());
        for (const auto& [port, tag] : tags_on_pair(*this, count)) {
            const size_t byte = d_bytes.size() + tag.offset - nitems_read(0);
            d_tags.hold(d_tags.written() + d_layout->symbol_of_byte(byte), 0, tag);
        }
        d_bytes.insert(d_bytes.end(), bytes, bytes + count);
        consume_each(static_cast<int>(count));
    }

    std::unique_ptr<dsp::frame_format> d_layout;
    dsp::symbol_source d_filler;
    spare_y d_spare;
    std::vector<uint8_t> d_bytes;
    dsp::dual_fifo d_frame;
    size_t d_preamble;
    size_t d_filler_left;
    tag_queue d_tags;
    bool d_in_postamble = false;
};

framer::sptr framer::make(const modulation& format,
                          bool differential,
                          int64_t period,
                          int64_t preamble,
                          int64_t polarizations)
{
    return gnuradio::make_block_sptr<framer_impl>(
        format, differential, period, preamble, polarizations);
}

} // namespace gr::poltrack
