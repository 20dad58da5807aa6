// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/framing/frame_finder.h"
#include "gap_detector.h"
#include "tag_queue.h"

#include <gnuradio/poltrack/deframer.h>

#include <deque>

namespace gr::poltrack {

class deframer_impl : public deframer
{
public:
    deframer_impl(const modulation& format,
                  bool differential,
                  int64_t period,
                  int64_t polarizations)
        : block("deframer", signal_ports(polarizations), io_signature::make(1, 1, 1)),
          d_finder(std::make_unique<dsp::frame_finder>(
              format.tables(), differential, period, polarizations))
    {
        set_tag_propagation_policy(TPP_DONT);
        set_relative_rate(d_finder->layout().capacity(), d_finder->layout().symbols());
    }

    // A restart in mid-stream empties the scheduler's buffers, which may splice a frame.
    bool start() override
    {
        const guard lock(d_mutex);
        if (!std::exchange(d_ended, false) && d_finder->pushed() > 0) {
            d_finder->distrust(max_held_upstream);
        }
        d_gaps.restart(d_finder->pushed());
        return true;
    }

    void forecast(int /*n*/, gr_vector_int& required) override
    {
        required.assign(required.size(),
                        !d_bytes.empty() || (!d_ended && input_ended(*this)) ? 0 : 1);
    }

    int general_work(int n,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const guard lock(d_mutex);
        if (d_bytes.empty()) {
            d_ended = input_ended(*this);
            if (d_ended) {
                d_finder->finish();
            }
            take_input(first_and_last(inputs),
                       std::min(available.front(), available.back()));
        }
        const int count = static_cast<int>(std::min<size_t>(n, d_bytes.size()));
        std::copy_n(d_bytes.begin(), count, static_cast<uint8_t*>(outputs[0]));
        d_bytes.erase(d_bytes.begin(), d_bytes.begin() + count);
        d_byte_tags.release(*this, count);
        return count;
    }

    bool locked() const override { return read(&dsp::frame_finder::locked); }
    uint64_t slips() const override { return read(&dsp::frame_finder::slips); }
    uint64_t lost_frames() const override
    {
        return read(&dsp::frame_finder::lost_frames);
    }

private:
    //! The splice of a restart comes after the symbols that a receiver still held. A
    //! higher bound only delays more frames, each until the next one has come.
    static constexpr uint64_t max_held_upstream = 1 << 16;

    //! A tracker locks again within this many symbols of a good signal. After that, sync
    //! words alone decide, so that a "lock" tag that never comes cannot stop the data.
    static constexpr uint64_t max_unlocked = 8192;

    template <typename Result>
    Result read(Result (dsp::frame_finder::*getter)() const) const
    {
        const guard lock(d_mutex);
        return (*d_finder.*getter)();
    }

    void take_input(dsp::dual_in in, int n)
    {
        for (port_tag& incoming : tags_on_pair(*this, n)) {
            incoming.tag.offset += d_finder->pushed() - nitems_read(0);
            heed(incoming);
            d_symbol_tags.at(incoming.port).push_back(incoming.tag);
        }
        d_finder->push(in, n);
        consume_each(n);
        while (const auto frame = d_finder->next()) {
            queue(*frame);
        }
        // Tags on symbols outside a frame go the way of those symbols.
        for (std::deque<tag_t>& tags : d_symbol_tags) {
            while (!tags.empty() && tags.front().offset < d_finder->oldest_needed()) {
                tags.pop_front();
            }
        }
    }

    // A frame with a gap in it, or with symbols of a tracker out of lock, has wrong
    // bytes.
    void heed(port_tag& incoming)
    {
        const tag_t& tag = incoming.tag;
        if (d_gaps.marks_gap(incoming, tag.offset)) {
            d_finder->invalidate(tag.offset, tag.offset);
        } else if (pmt::eq(tag.key, d_lock_key) && pmt::eq(tag.value, pmt::PMT_F)) {
            d_finder->invalidate(tag.offset, tag.offset + max_unlocked);
        } else if (pmt::eq(tag.key, d_lock_key)) {
            d_finder->validate_from(tag.offset);
        }
    }

    void queue(const dsp::frame_finder::frame& frame)
    {
        const dsp::frame_format& layout = d_finder->layout();
        if (frame.lost_before > 0) {
            tag_t lost;
            lost.key = pmt::mp("lost");
            lost.value = pmt::from_uint64(frame.lost_before);
            d_byte_tags.hold(d_byte_tags.written() + d_bytes.size(), 0, lost);
        }
        if (frame.lost_before <= dsp::frame_finder::max_outage) {
            d_bytes.insert(d_bytes.end(), frame.lost_before * layout.capacity(), 0);
        }
        const uint64_t first_byte = d_byte_tags.written() + d_bytes.size();
        for (const size_t port : { 0, 1 }) {
            const uint64_t start = frame.start.at(port);
            std::deque<tag_t>& tags = d_symbol_tags.at(port);
            for (; !tags.empty() && tags.front().offset < start + layout.symbols();
                 tags.pop_front()) {
                if (tags.front().offset >= start) {
                    const size_t byte =
                        layout.byte_of_symbol(tags.front().offset - start);
                    d_byte_tags.hold(first_byte + std::min(byte, frame.bytes.size() - 1),
                                     0,
                                     tags.front());
                }
            }
        }
        d_bytes.insert(d_bytes.end(), frame.bytes.begin(), frame.bytes.end());
    }

    mutable std::mutex d_mutex;
    std::unique_ptr<dsp::frame_finder> d_finder;
    gap_detector d_gaps;
    std::array<std::deque<tag_t>, 2>
        d_symbol_tags; // of X and Y, at the finder's positions
    std::deque<uint8_t> d_bytes;
    tag_queue d_byte_tags;
    const pmt::pmt_t d_lock_key = pmt::mp("lock");
    bool d_ended = false; // the input, in this run
};

deframer::sptr deframer::make(const modulation& format,
                              bool differential,
                              int64_t period,
                              int64_t polarizations)
{
    return gnuradio::make_block_sptr<deframer_impl>(
        format, differential, period, polarizations);
}

} // namespace gr::poltrack
