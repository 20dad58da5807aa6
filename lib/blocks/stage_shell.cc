// SPDX-License-Identifier: GPL-3.0-or-later

#include "stage_shell.h"

namespace gr::poltrack {
namespace {

const pmt::pmt_t& squelch_end_key()
{
    static const pmt::pmt_t key = pmt::mp("squelch_eob");
    return key;
}

//! Whether a burst begins with the tag's sample or has ended before it, by the tags of
//! GNU Radio's squelches and of its Burst Tagger.
std::optional<bool> burst_edge_before(const tag_t& tag)
{
    static const pmt::pmt_t start_key = pmt::mp("squelch_sob");
    static const pmt::pmt_t burst_key = pmt::mp("burst");
    if (pmt::eq(tag.key, burst_key) && pmt::is_bool(tag.value)) {
        return pmt::to_bool(tag.value);
    }
    if (pmt::eq(tag.key, start_key) || pmt::eq(tag.key, squelch_end_key())) {
        return pmt::eq(tag.key, start_key);
    }
    return std::nullopt;
}

} // namespace

stage_shell::stage_shell(std::unique_ptr<dsp::stream_stage> stage, double sample_rate)
    : d_stage(std::move(stage)), d_sample_rate(sample_rate)
{
    set_tag_propagation_policy(TPP_DONT);
    set_relative_rate(d_stage->ratio());
}

// A stage that lowers the rate is a receiver's, which must keep up with its source. In an
// emulated link, long buffers would only delay the effect of a setting.
bool stage_shell::check_topology(int /*inputs*/, int outputs)
{
    constexpr double input_request = 65536; // Input buffers hold twice this many samples.
    if (relative_rate() < 1) {
        d_buffers.request(
            *this, outputs, static_cast<int>(input_request * relative_rate()));
    }
    return true;
}

// The stage keeps what it holds. If the scheduler has dropped samples, the signal shows
// it.
bool stage_shell::start()
{
    const guard lock(d_mutex);
    d_gaps.restart(d_read);
    d_buffers.release(*this);
    return true;
}

void stage_shell::forecast(int /*n*/, gr_vector_int& required)
{
    const bool ended = input_ended(*this);
    const guard lock(d_mutex);
    required.assign(required.size(), ended || d_stage->ready() > 0 ? 0 : 1);
}

int stage_shell::general_work(int n,
                              gr_vector_int& available,
                              gr_vector_const_void_star& inputs,
                              gr_vector_void_star& outputs)
{
    const bool ended = input_ended(*this);
    const guard lock(d_mutex);
    before_work();
    if (d_stage->ready() < static_cast<size_t>(n)) {
        const int count = std::min(available.front(), available.back());
        take_input(first_and_last(inputs), count);
        consume_each(count);
    }
    if (ended) {
        d_stage->finish();
    }
    after_work();

    const size_t count = std::min<size_t>(n, d_stage->ready());
    while (const auto change = d_stage->take_lock_change(count)) {
        lock_changed(nitems_written(0) + change->first, change->second, outputs.size());
    }
    while (const auto position = d_stage->take_mark(count)) {
        auto& [port, tag] = d_marked.front();
        tag.offset = nitems_written(0) + *position;
        add_item_tag(port < outputs.size() ? port : 0, tag);
        d_marked.pop_front();
    }
    d_stage->pop(dual_output(outputs), count);
    return ended && count == 0 ? WORK_DONE : static_cast<int>(count);
}

void stage_shell::take_input(dsp::dual_in in, size_t n)
{
    size_t done = 0;
    const auto push_until = [&](size_t end) {
        d_stage->push(in + done, end - done);
        done = end;
    };
    for (port_tag& incoming : tags_on_pair(*this, n)) {
        push_until(incoming.tag.offset - nitems_read(0));
        if (d_gaps.marks_gap(incoming, d_read + done, d_sample_rate)) {
            d_stage->interrupt();
        }
        if (const auto begins = burst_edge_before(incoming.tag)) {
            d_stage->mark_burst_edge(*begins);
        }
        d_stage->mark();
        d_marked.push_back(incoming);
    }
    push_until(n);
    // A squelch that gates has tagged its next sample already, which may be long in
    // coming.
    std::vector<tag_t> ends;
    get_tags_in_range(
        ends, 0, nitems_read(0) + n, nitems_read(0) + n + 1, squelch_end_key());
    if (!ends.empty() && n > 0) {
        d_stage->mark_burst_edge(false);
    }
    d_read += n;
}

size_t stage_shell::process(const gr_complex* x, const gr_complex* y, size_t n, bool last)
{
    const guard lock(d_mutex);
    before_work();
    d_stage->push({ x, y }, n);
    if (last) {
        d_stage->finish();
    }
    after_work();
    return d_stage->ready();
}

size_t stage_shell::take(gr_complex* x, gr_complex* y, size_t n)
{
    const guard lock(d_mutex);
    const size_t count = std::min(n, d_stage->ready());
    d_stage->pop({ x, y }, count);
    return count;
}

void stage_shell::reset()
{
    const guard lock(d_mutex);
    before_work();
    d_stage->reset();
    d_marked.clear();
    after_work();
}

void stage_shell::work_if_idle()
{
    if (const std::unique_lock lock(d_mutex, std::try_to_lock); lock) {
        before_work();
        after_work();
    }
}

const pmt::pmt_t& stage_shell::lock_key()
{
    static const pmt::pmt_t key = pmt::mp("lock");
    return key;
}

void stage_shell::publish_lock(uint64_t offset, bool locked, size_t ports)
{
    for (unsigned port = 0; port < ports; ++port) {
        add_item_tag(port, offset, lock_key(), pmt::from_bool(locked));
    }
    message_port_pub(lock_key(), pmt::cons(lock_key(), pmt::from_bool(locked)));
}

void stage_shell::tag_frame(const dsp::frame_event& event)
{
    const pmt::pmt_t key =
        pmt::mp(event.what == dsp::frame_event::kind::start ? "frame" : "lost");
    for (int port = 0; port < detail()->noutputs(); ++port) {
        add_item_tag(
            port, nitems_written(0) + event.payload, key, pmt::from_long(event.frame));
    }
}

} // namespace gr::poltrack
