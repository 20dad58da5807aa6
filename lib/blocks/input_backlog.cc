// SPDX-License-Identifier: GPL-3.0-or-later

#include "input_backlog.h"

#include <utility>

namespace gr::poltrack {
namespace {

constexpr size_t longest_backlog = 1U << 24U; // samples, or 256 MiB
constexpr std::chrono::milliseconds polling_interval(1);

// A live source is read at up to this many times its rate, since it delivers in packets.
constexpr double reading_haste = 2;

} // namespace

void input_backlog::add(input_batch batch)
{
    batch.keep();
    d_samples += batch.size();
    d_batches.push_back(std::move(batch));
}

input_batch input_backlog::take_oldest()
{
    input_batch batch = std::move(oldest());
    d_batches.pop_front();
    d_samples -= batch.size();
    return batch;
}

void input_backlog::begin_search(std::function<void(input_batch&)> feed)
{
    d_last_poll = std::chrono::steady_clock::now();
    d_search = std::async(
        std::launch::async,
        [feed = std::move(feed), batch = take_oldest()]() mutable { feed(batch); });
}

bool input_backlog::still_searching()
{
    if (d_search.valid() &&
        d_search.wait_for(polling_interval) == std::future_status::ready) {
        d_search.get();
    }
    return d_search.valid();
}

void input_backlog::wait() const
{
    if (d_search.valid()) {
        d_search.wait();
    }
}

size_t input_backlog::room() const
{
    return longest_backlog - std::min(d_samples, longest_backlog);
}

size_t input_backlog::room_in_search(double sample_rate)
{
    const auto now = std::chrono::steady_clock::now();
    const std::chrono::duration<double> elapsed = now - std::exchange(d_last_poll, now);
    const auto most = static_cast<double>(std::min(room(), longest_batch));
    const double due = std::ceil(reading_haste * sample_rate * elapsed.count());
    return static_cast<size_t>(is_live_rate(sample_rate) ? std::min(due, most) : most);
}

size_t input_backlog::room_after(size_t fed, double sample_rate)
{
    const bool paced =
        std::exchange(d_output_was_full, false) && is_live_rate(sample_rate);
    return empty() ? 0 : std::min(room(), paced ? fed : 3 * fed / 4);
}

} // namespace gr::poltrack
