// SPDX-License-Identifier: GPL-3.0-or-later

#include "tracking_shell.h"

namespace gr::poltrack {

tracking_shell::tracking_shell(const modulation& format,
                               std::shared_ptr<dsp::loop> algorithm,
                               const dsp::supervisor_settings& settings)
    : d_loop(std::move(algorithm)),
      d_supervisor(std::make_unique<dsp::supervisor>(format.tables(), d_loop, settings))
{
    message_port_register_out(d_lock_key);
}

io_signature::sptr tracking_shell::output_ports(int least)
{
    constexpr int sample = sizeof(gr_complex);
    return io_signature::makev(
        least, 5, { sample, sample, sample, sample, sizeof(jones_matrix) });
}

bool tracking_shell::check_topology(int inputs, int outputs)
{
    const bool whole = inputs == 1 ? outputs == 1 : outputs % 2 == 0 || outputs == 5;
    if (!whole) {
        d_logger->error("connect X and Y alike: both or neither of each pair of outputs");
    }
    return whole;
}

void tracking_shell::accept_format_changes()
{
    d_elastic = true;
    message_port_register_in(format_key());
    set_msg_handler(format_key(), [this](const pmt::pmt_t& message) {
        try_format(message, *d_logger, [this](const modulation& format) {
            change_format(format);
        });
    });
}

void tracking_shell::change_format(const modulation& format)
{
    const guard lock(d_mutex);
    d_supervisor->set_format(format.tables());
}

int tracking_shell::work(int n,
                         gr_vector_const_void_star& inputs,
                         gr_vector_void_star& outputs)
{
    const guard lock(d_mutex);
    announce(d_supervisor->locked(),
             nitems_written(0) + d_supervisor->delay(),
             outputs.size()); // after a reset
    size_t done = 0;
    const auto track_until = [&](const tag_t& tag) {
        const size_t next = tag.offset - nitems_read(0);
        track(inputs, outputs, std::exchange(done, next), next);
    };
    for (const auto& [port, tag] : tags_on_pair(*this, n)) {
        if (d_elastic && pmt::eq(tag.key, format_key())) {
            track_until(tag);
            try_format(tag.value, *d_logger, [this](const modulation& format) {
                d_supervisor->set_format(format.tables());
            });
        } else if (marks_gap(tag)) {
            track_until(tag);
            d_supervisor->interrupt();
            announce(false, tag.offset + d_supervisor->delay(), outputs.size());
        }
    }
    track(inputs, outputs, done, n);
    relay_tags(n, d_supervisor->delay());
    return n;
}

void tracking_shell::track(gr_vector_const_void_star& inputs,
                           gr_vector_void_star& outputs,
                           size_t from,
                           size_t to)
{
    dsp::tracking_output out{ dual_output(outputs),
                              dual_output(outputs, 2),
                              optional_output<jones_matrix>(outputs, 4) };
    // A single polarization runs as two equal ones.
    const dsp::dual_in in{ static_cast<const gr_complex*>(inputs.front()),
                           static_cast<const gr_complex*>(inputs.back()) };
    if (inputs.size() == 1) {
        d_unused_y.resize(to);
        out.samples.y = d_unused_y.data();
    }
    const uint64_t first = nitems_written(0) + from + d_supervisor->delay();
    for (const dsp::lock_event& event :
         d_supervisor->process(in + from, out + from, to - from)) {
        announce(event.locked, first + event.symbol, outputs.size());
    }
}

void tracking_shell::announce(bool locked, uint64_t offset, size_t ports)
{
    if (std::exchange(d_announced, locked) == locked) {
        return;
    }
    tag_t tag;
    tag.offset = offset;
    tag.key = d_lock_key;
    tag.value = pmt::from_bool(locked);
    for (unsigned port = 0; port < ports; ++port) {
        hold_tag(port, tag);
    }
    message_port_pub(d_lock_key, pmt::cons(d_lock_key, tag.value));
}

void tracking_shell::process(const gr_complex* in_x,
                             const gr_complex* in_y,
                             gr_complex* out_x,
                             gr_complex* out_y,
                             size_t n)
{
    const guard lock(d_mutex);
    d_supervisor->process({ in_x, in_y }, { { out_x, out_y } }, n);
}

void tracking_shell::reset()
{
    const guard lock(d_mutex);
    d_supervisor->reset();
}

size_t tracking_shell::delay() const
{
    const guard lock(d_mutex);
    return d_supervisor->delay();
}

bool tracking_shell::locked() const
{
    const guard lock(d_mutex);
    return d_supervisor->locked();
}

jones_matrix tracking_shell::jones() const
{
    const guard lock(d_mutex);
    return d_supervisor->channel();
}

float tracking_shell::gain() const
{
    const guard lock(d_mutex);
    return d_supervisor->gain();
}

} // namespace gr::poltrack
