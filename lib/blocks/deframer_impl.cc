// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/framing/frame_finder.h"
#include "ports.h"

#include <gnuradio/poltrack/deframer.h>

#include <deque>

namespace gr::poltrack {

class deframer_impl : public deframer
{
public:
    deframer_impl(const modulation& format, bool differential, int64_t period)
        : block("deframer", complex_ports(2), io_signature::make(1, 1, 1)),
          d_finder(
              std::make_unique<dsp::frame_finder>(format.tables(), differential, period))
    {
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(d_finder->layout().capacity(), d_finder->layout().symbols());
    }

    void forecast(int /*n*/, gr_vector_int& required) override
    {
        required.assign(2, d_bytes.empty() ? 1 : 0);
    }

    int general_work(int n,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const guard lock(d_mutex);
        if (d_bytes.empty()) {
            const int count = std::min(available[0], available[1]);
            for (const port_tag& incoming : tags_on_pair(*this, count)) {
                d_tags.push_back(incoming.tag);
            }
            d_finder->push(dual_input(inputs), count);
            consume_each(count);
            while (const auto frame = d_finder->next()) {
                queue(*frame);
            }
            drop_tags_before(d_finder->position());
        }
        const auto end =
            d_bytes.begin() +
            std::min<std::ptrdiff_t>(n, static_cast<std::ptrdiff_t>(d_bytes.size()));
        const auto count = static_cast<int>(end - d_bytes.begin());
        std::copy(d_bytes.begin(), end, static_cast<uint8_t*>(outputs[0]));
        d_bytes.erase(d_bytes.begin(), end);
        return count;
    }

    bool locked() const override { return read(&dsp::frame_finder::locked); }
    uint64_t slips() const override { return read(&dsp::frame_finder::slips); }
    uint64_t lost_frames() const override
    {
        return read(&dsp::frame_finder::lost_frames);
    }

private:
    template <typename Result>
    Result read(Result (dsp::frame_finder::*getter)() const) const
    {
        const guard lock(d_mutex);
        return (*d_finder.*getter)();
    }

    // Tags on symbols outside a frame go the way of those symbols.
    void drop_tags_before(uint64_t symbol)
    {
        while (!d_tags.empty() && d_tags.front().offset < symbol) {
            d_tags.pop_front();
        }
    }

    void queue(const dsp::frame_finder::frame& frame)
    {
        const dsp::frame_format& layout = d_finder->layout();
        if (const uint64_t lost = d_finder->lost_frames() -
                                  std::exchange(d_lost, d_finder->lost_frames())) {
            add_item_tag(0,
                         nitems_written(0) + d_bytes.size(),
                         pmt::mp("lost"),
                         pmt::from_uint64(lost));
        }
        d_bytes.insert(d_bytes.end(), frame.missed * layout.capacity(), 0);
        drop_tags_before(frame.start);
        for (; !d_tags.empty() && d_tags.front().offset < frame.start + layout.symbols();
             d_tags.pop_front()) {
            tag_t& tag = d_tags.front();
            tag.offset = nitems_written(0) + d_bytes.size() +
                         std::min(layout.byte_of_symbol(tag.offset - frame.start),
                                  frame.bytes.size() - 1);
            add_item_tag(0, tag);
        }
        d_bytes.insert(d_bytes.end(), frame.bytes.begin(), frame.bytes.end());
    }

    mutable std::mutex d_mutex;
    std::unique_ptr<dsp::frame_finder> d_finder;
    std::deque<uint8_t> d_bytes;
    std::deque<tag_t> d_tags;
    uint64_t d_lost = 0;
};

deframer::sptr deframer::make(const modulation& format, bool differential, int64_t period)
{
    return gnuradio::make_block_sptr<deframer_impl>(format, differential, period);
}

} // namespace gr::poltrack
