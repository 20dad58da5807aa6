// SPDX-License-Identifier: GPL-3.0-or-later

#include "stage_shell.h"

namespace gr::poltrack {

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

bool stage_shell::stop()
{
    const guard input_lock(d_input_mutex);
    d_backlog.wait();
    return true;
}

void stage_shell::forecast(int /*n*/, gr_vector_int& required)
{
    const guard input_lock(d_input_mutex);
    const bool has_work =
        !d_backlog.empty() || input_ended(*this) || read(&dsp::stream_stage::ready) > 0;
    required.assign(required.size(), has_work ? 0 : 1);
}

int stage_shell::general_work(int n,
                              gr_vector_int& available,
                              gr_vector_const_void_star& inputs,
                              gr_vector_void_star& outputs)
{
    const scheduled_input in{ first_and_last(inputs),
                              static_cast<size_t>(
                                  std::min(available.front(), available.back())) };
    const guard input_lock(d_input_mutex);
    if (d_backlog.still_searching()) {
        take_into_backlog(in, d_backlog.room_in_search(d_sample_rate));
        return 0;
    }
    const bool ended = d_backlog.empty() && input_ended(*this);
    const guard lock(d_mutex);
    before_work();
    bool paused = false;
    if (ended) {
        d_stage->finish();
    } else if (d_stage->ready() < static_cast<size_t>(n)) {
        paused = feed_until_search(in);
    } else {
        d_backlog.note_full_output();
    }
    after_work();
    after_input();
    const size_t count = put_output(n, outputs);
    if (paused) {
        d_backlog.begin_search([this](input_batch& batch) {
            const guard searching(d_mutex);
            feed(batch, false);
        });
    }
    return ended && count == 0 ? WORK_DONE : static_cast<int>(count);
}

void stage_shell::take_directly(const scheduled_input& in)
{
    input_batch batch(*this, in.samples, in.size, d_gaps, d_read, d_sample_rate);
    if (in.size > 0 && !batch.feed(*d_stage, d_marked, true)) {
        d_backlog.add(std::move(batch));
    }
    d_read += in.size;
    consume_each(static_cast<int>(in.size));
}

void stage_shell::take_into_backlog(const scheduled_input& in, size_t most)
{
    if (const size_t n = std::min(in.size, most); n > 0) {
        d_backlog.add({ *this, in.samples, n, d_gaps, d_read, d_sample_rate });
        d_read += n;
        consume_each(static_cast<int>(n));
    }
}

// Returns whether the stage has paused, in the backlog's oldest batch.
bool stage_shell::feed_until_search(const scheduled_input& in)
{
    if (d_backlog.empty()) {
        take_directly(in);
        return !d_backlog.empty();
    }
    size_t fed = 0;
    bool paused = false;
    while (!paused && !d_backlog.empty() && fed < input_backlog::longest_batch) {
        fed += d_backlog.oldest().size();
        paused = !feed(d_backlog.oldest(), true);
        if (!paused) {
            d_backlog.take_oldest();
        }
    }
    take_into_backlog(in, d_backlog.room_after(fed, d_sample_rate));
    return paused;
}

bool stage_shell::feed(input_batch& batch, bool may_pause)
{
    before_work();
    const bool done = batch.feed(*d_stage, d_marked, may_pause);
    after_work();
    after_input();
    return done;
}

size_t stage_shell::put_output(size_t n, const gr_vector_void_star& outputs)
{
    const size_t count = std::min(n, d_stage->ready());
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
    after_output(count);
    return count;
}

size_t stage_shell::process(const gr_complex* x, const gr_complex* y, size_t n, bool last)
{
    const guard input_lock(d_input_mutex);
    while (d_backlog.still_searching()) {
    }
    const guard lock(d_mutex);
    // A flowgraph that has stopped may have left these.
    while (!d_backlog.empty()) {
        input_batch batch = d_backlog.take_oldest();
        feed(batch, false);
    }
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
    const guard input_lock(d_input_mutex);
    d_backlog.wait();
    d_backlog = {};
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
