// SPDX-License-Identifier: GPL-3.0-or-later

#include "sample_tap.h"

#include "dsp/core/checks.h"

namespace gr::poltrack {

sample_tap::sample_tap(int64_t inputs, size_t capacity, double sample_rate)
    : sync_block(
          "sample_tap",
          complex_ports(static_cast<int>(dsp::check_count("inputs", inputs, 1, 2))),
          io_signature::make(0, 0, 0)),
      d_inputs(static_cast<size_t>(inputs)),
      d_capacity(capacity),
      d_newest(d_inputs),
      d_sample_rate(sample_rate)
{
    empty(d_held);
}

// With the room reserved, work() never moves what it holds.
void sample_tap::empty(batch& spent) const
{
    spent.rows.resize(d_inputs);
    for (std::vector<gr_complex>& row : spent.rows) {
        row.clear();
        row.reserve(d_capacity);
    }
    spent.gaps.clear();
    spent.skipped = 0;
    spent.last = false;
}

const sample_tap::batch& sample_tap::take()
{
    empty(d_taken);
    const guard lock(d_mutex);
    std::swap(d_held, d_taken);
    if (d_taken.skipped > 0) {
        note_gap(0);
    }
    return d_taken;
}

std::vector<std::vector<gr_complex>> sample_tap::newest(size_t count)
{
    std::vector<std::vector<gr_complex>> rows;
    rows.reserve(d_inputs);
    const guard lock(d_mutex);
    for (const std::vector<gr_complex>& row : d_newest) {
        const auto size =
            static_cast<ptrdiff_t>(std::min({ count, most_newest, row.size() }));
        rows.emplace_back(row.end() - size, row.end());
    }
    return rows;
}

void sample_tap::set_sample_rate(double sample_rate)
{
    const guard lock(d_mutex);
    d_sample_rate = sample_rate;
}

void sample_tap::note_gap(size_t sample)
{
    if (sample <= d_capacity && (d_held.gaps.empty() || d_held.gaps.back() != sample)) {
        d_held.gaps.push_back(sample);
    }
}

// A restart discards the scheduler's buffers.
bool sample_tap::start()
{
    const guard lock(d_mutex);
    d_gaps.restart(d_read);
    d_held.last = false;
    if (d_read > 0) {
        note_gap(d_held.rows[0].size());
    }
    return true;
}

bool sample_tap::stop()
{
    const guard lock(d_mutex);
    d_held.last = true;
    return true;
}

int sample_tap::work(int n,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& /*outputs*/)
{
    const guard lock(d_mutex);
    const auto count = static_cast<size_t>(n);
    const size_t held = d_held.rows[0].size();
    for (port_tag& incoming : tags_on_pair(*this, count)) {
        const size_t sample = incoming.tag.offset - nitems_read(0);
        if (d_gaps.marks_gap(incoming, d_read + sample, d_sample_rate)) {
            note_gap(held + sample);
        }
    }
    const size_t kept = std::min(count, d_capacity - held);
    for (size_t port = 0; port < d_inputs; ++port) {
        const auto* first = static_cast<const gr_complex*>(inputs[port]);
        d_held.rows[port].insert(d_held.rows[port].end(), first, first + kept);
        std::vector<gr_complex>& row = d_newest[port];
        if (row.size() > 4 * most_newest) { // Trimming seldom costs little.
            row.erase(row.begin(), row.end() - most_newest);
        }
        row.insert(
            row.end(), first + count - std::min(count, most_newest), first + count);
    }
    d_held.skipped += count - kept;
    d_read += count;
    return n;
}

} // namespace gr::poltrack
