// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/link/probe.h"

#include "dsp/core/checks.h"

namespace gr::poltrack::dsp {
namespace {

constexpr size_t received_stream = 0;
constexpr size_t sent_stream = 1;

// A search costs as much as counting max_delay blocks, so failed ones are spaced out.
constexpr size_t longest_search_interval = 64;

} // namespace

probe::probe(const constellation::sptr& format,
             bool differential,
             int64_t max_delay,
             int64_t skip)
    : d_counter(format, differential),
      d_max_delay(check_count("max_delay", max_delay, 0, 1000000)),
      d_skip(check_count("skip", skip, 0)),
      d_end(d_max_delay)
{
    for (auto& history : d_history) {
        history.resize(4 * (d_max_delay + block));
    }
}

dual_out probe::recent(size_t stream, int64_t lag, size_t n)
{
    const size_t first = d_end - n - static_cast<size_t>(std::max<int64_t>(lag, 0));
    return { &d_history[2 * stream][first], &d_history[2 * stream + 1][first] };
}

void probe::add(dual_in received, dual_in sent, size_t n)
{
    if (d_pending == 0 && d_end + block > d_history[0].size()) {
        for (auto& history : d_history) {
            std::copy_n(
                history.data() + d_end - d_max_delay, d_max_delay, history.data());
        }
        d_end = d_max_delay;
    }
    d_end += n;
    d_seen += n;
    constexpr float sane_energy = 1e15F;
    simd::condition(received, 1, sane_energy, recent(received_stream, 0, n), n);
    simd::condition(sent, 1, sane_energy, recent(sent_stream, 0, n), n);

    if (d_skip > 0) {
        d_skip -= n;
        return;
    }
    d_pending += n;
    if (d_pending == block) {
        if (!d_counter.matching()) {
            search_delay();
        }
        flush();
    }
}

void probe::count_pending(error_counter& counter)
{
    counter.count(recent(received_stream, -d_delay, d_pending),
                  recent(sent_stream, d_delay, d_pending),
                  d_pending);
}

// On a copy, so that asking does not move the blocks.
error_statistics probe::total()
{
    if (d_pending == 0) {
        return d_counter.total();
    }
    error_counter ahead = d_counter;
    count_pending(ahead);
    return ahead.total();
}

void probe::flush()
{
    if (d_pending > 0) {
        count_pending(d_counter);
    }
    d_pending = 0;
    if (d_counter.matching()) {
        d_failed_searches = 0;
        d_until_search = 0;
    }
}

void probe::search_delay()
{
    const auto fits = [&](int64_t delay) {
        return error_counter::related(recent(received_stream, -delay, block),
                                      recent(sent_stream, delay, block),
                                      block);
    };
    if (fits(d_delay) || d_until_search-- > 0) {
        return;
    }
    const auto reach =
        static_cast<int64_t>(std::min<uint64_t>(d_max_delay, d_seen - block));
    for (int64_t distance = 0; distance <= reach; ++distance) {
        for (const int64_t delay : { distance, -distance }) {
            if (fits(delay)) {
                d_delay = delay;
                d_counter.note_delay_slip();
                d_until_search = 0;
                return;
            }
        }
    }
    d_until_search = std::min(d_failed_searches++ / 16, longest_search_interval);
}

} // namespace gr::poltrack::dsp
