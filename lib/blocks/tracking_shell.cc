// SPDX-License-Identifier: GPL-3.0-or-later

#include "tracking_shell.h"

namespace gr::poltrack {
namespace {

// Buffers hold twice this many symbols.
constexpr int buffer_request = 32768;

} // namespace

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

// The estimate and the lock are kept. If the scheduler has dropped symbols and that
// matters, the lock detector shows it.
bool tracking_shell::start()
{
    const guard lock(d_mutex);
    d_gaps.restart(position());
    d_buffers.release(*this);
    return true;
}

bool tracking_shell::check_topology(int inputs, int outputs)
{
    const bool whole = inputs == 1 ? outputs == 1 : outputs % 2 == 0 || outputs == 5;
    if (!whole) {
        d_logger->error("connect X and Y alike: both or neither of each pair of outputs");
    }
    d_buffers.request(*this, outputs, buffer_request);
    return whole;
}

void tracking_shell::accept_format_changes()
{
    d_accepts_formats = true;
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
    set_tracked_format(format);
}

void tracking_shell::set_tracked_format(const modulation& format)
{
    dsp::check_polarizations(*format.tables(), input_signature()->max_streams());
    d_supervisor->set_format(format.tables());
}

int tracking_shell::work(int n,
                         gr_vector_const_void_star& inputs,
                         gr_vector_void_star& outputs)
{
    const guard lock(d_mutex);
    announce(
        d_supervisor->locked(), 0, outputs.size()); // reset() may have ended the lock
    size_t done = 0;
    const auto track_until = [&](size_t next) {
        track(inputs, outputs, std::exchange(done, next), next);
    };
    std::vector<port_tag> tags = tags_on_pair(*this, n);
    for (port_tag& incoming : tags) {
        const tag_t& tag = incoming.tag;
        const size_t symbol = tag.offset - nitems_read(0);
        if (d_accepts_formats && pmt::eq(tag.key, format_key())) {
            track_until(symbol);
            try_format(tag.value, *d_logger, [this](const modulation& format) {
                set_tracked_format(format);
            });
        } else if (d_gaps.marks_gap(incoming, position() + symbol, nominal_rate())) {
            track_until(symbol);
            d_supervisor->interrupt();
            announce(false, symbol, outputs.size());
        }
    }
    track(inputs, outputs, done, n);
    relay_tags(tags, n, d_supervisor->delay());
    return n;
}

void tracking_shell::track(gr_vector_const_void_star& inputs,
                           gr_vector_void_star& outputs,
                           size_t from,
                           size_t to)
{
    const dsp::tracking_output out{ d_spare.completed(
                                        dual_output(outputs), inputs.size(), to),
                                    dual_output(outputs, 2),
                                    optional_output<jones_matrix>(outputs, 4) };
    const dsp::dual_in in = first_and_last(inputs);
    for (const dsp::lock_event& event :
         d_supervisor->process(in + from, out + from, to - from)) {
        announce(event.locked, from + event.symbol, outputs.size());
    }
}

// `symbol` counts the inputs of this work().
void tracking_shell::announce(bool locked, size_t symbol, size_t ports)
{
    if (std::exchange(d_announced, locked) == locked) {
        return;
    }
    tag_t tag;
    tag.key = d_lock_key;
    tag.value = pmt::from_bool(locked);
    for (unsigned port = 0; port < ports; ++port) {
        hold_tag(symbol + d_supervisor->delay(), port, tag);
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
    const auto polarizations = static_cast<size_t>(input_signature()->max_streams());
    d_supervisor->process(dsp::as_pair({ in_x, in_y }, polarizations),
                          { d_spare.completed({ out_x, out_y }, polarizations, n) },
                          n);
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
