// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/bit_queue.h"
#include "dsp/modem/coder.h"
#include "dsp/modem/slicer.h"
#include "tag_queue.h"

#include <gnuradio/poltrack/demapper.h>

namespace gr::poltrack {

class demapper_impl : public demapper
{
public:
    demapper_impl(const modulation& format, bool differential, int64_t polarizations)
        : block("demapper", signal_ports(polarizations), io_signature::make(1, 1, 1)),
          d_slicer(format.tables()),
          d_coder(format.tables(), differential, polarizations),
          d_bits(dsp::whole_bits(*format.tables(), d_coder.polarizations()))
    {
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(d_bits, 8);
    }

    // After a restart the mapper goes on from the start of a byte. The bits of an
    // unfinished one, such as the zeros that ended the last run, would shift all that
    // follows.
    bool start() override
    {
        const unsigned whole = d_queue.size() / 8 * 8;
        const uint32_t kept = d_queue.pop(whole);
        d_queue = {};
        d_queue.push(kept, whole);
        return true;
    }

    void forecast(int /*n*/, gr_vector_int& required) override
    {
        required.assign(required.size(), d_queue.size() >= 8 ? 0 : 1);
    }

    int general_work(int n,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const dsp::dual_in in = first_and_last(inputs);
        auto* bytes = static_cast<uint8_t*>(outputs[0]);
        const uint64_t first_bit = 8 * d_tags.written() + d_queue.size();
        int read = 0;
        int written = 0;
        while (written < n && (d_queue.size() >= 8 ||
                               read < std::min(available.front(), available.back()))) {
            if (d_queue.size() < 8) {
                const dsp::symbol decided = d_slicer.decide(in.x[read], in.y[read]);
                d_queue.push(d_coder.label_of(d_coder.decode(decided, d_quadrants)),
                             d_bits);
                ++read;
            } else {
                bytes[written++] = static_cast<uint8_t>(d_queue.pop(8));
            }
        }
        // A tag goes to the byte that begins nearest to its symbol, as the scheduler's
        // would.
        for (const auto& [port, tag] : tags_on_pair(*this, read)) {
            const uint64_t bit = first_bit + d_bits * (tag.offset - nitems_read(0));
            d_tags.hold((bit + 4) / 8, 0, tag);
        }
        d_tags.release(*this, written);
        consume_each(read);
        return written;
    }

private:
    dsp::slicer d_slicer;
    dsp::coder d_coder;
    dsp::coder::state d_quadrants{};
    dsp::bit_queue d_queue;
    unsigned d_bits;
    tag_queue d_tags;
};

demapper::sptr
demapper::make(const modulation& format, bool differential, int64_t polarizations)
{
    return gnuradio::make_block_sptr<demapper_impl>(format, differential, polarizations);
}

} // namespace gr::poltrack
