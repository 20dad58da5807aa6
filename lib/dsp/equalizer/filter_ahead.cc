// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/filter_ahead.h"

#include "dsp/simd/filter_kernels.h"

#include <tuple>

namespace gr::poltrack::dsp {

void filter_task::advance(size_t hop, const point& means)
{
    position += static_cast<int64_t>(hop);
    for (size_t p = 0; p < 2; ++p) {
        const auto limited = [limit = dc_limits[p]](float mean) {
            return std::isnan(mean) ? 0 : std::clamp(mean, -limit, limit);
        };
        dc[p] += dc_weight * sample(limited(means[p].real()), limited(means[p].imag()));
    }
}

bool filter_task::operator==(const filter_task& other) const
{
    return std::tie(response, position, dc) ==
           std::tie(other.response, other.position, other.dc);
}

filter_ahead::workspace::workspace(const spectral_filter& original)
    : filter(original), window(filter.hop(), filter.margin())
{
    // In samples. They last the receiver about a millisecond, in which the thread wakes
    // twice.
    constexpr size_t ring_length = 1U << 15U;
    ring.resize(ring_length / filter.output_hop() + 2,
                { {}, {}, dual_record(filter.output_hop()) });
}

filter_ahead::filter_ahead() : d_thread([this] { run(); }) {}

filter_ahead::~filter_ahead()
{
    {
        const std::lock_guard lock(d_mutex);
        d_ending = true;
    }
    d_work_changed.notify_one();
    d_thread.join();
}

void filter_ahead::lend(const dual_view& samples, int64_t position)
{
    std::unique_lock lock(d_mutex);
    d_lent = samples;
    d_lent_position = position;
    d_reading_ended.wait(lock, [this] { return !d_reading; });
}

std::optional<point> filter_ahead::take(const filter_task& task, dual_out out)
{
    std::unique_lock lock(d_mutex);
    if (d_taken == d_made) {
        return std::nullopt;
    }
    const result& oldest = d_space->ring[d_taken % d_space->ring.size()];
    if (!(oldest.task == task)) {
        return std::nullopt;
    }
    lock.unlock();
    copy_symbols(oldest.samples.data(), out, oldest.samples.size());
    const point means = oldest.means;
    lock.lock();
    const bool wakes = d_made - ++d_taken <= d_space->ring.size() / 2 && has_work();
    lock.unlock();
    if (wakes) {
        d_work_changed.notify_one();
    }
    return means;
}

void filter_ahead::restart(const spectral_filter& filter, const filter_task& task)
{
    std::unique_lock lock(d_mutex);
    if (!d_space || !d_space->filter.has_sizes_of(filter)) {
        d_space = std::make_shared<workspace>(filter);
    }
    d_next = task;
    d_taken = d_made;
    if (has_work()) {
        lock.unlock();
        d_work_changed.notify_one();
    }
}

bool filter_ahead::has_work() const
{
    return d_space && d_made - d_taken < d_space->ring.size() &&
           d_lent.holds(d_next.position - d_lent_position -
                            static_cast<int64_t>(d_space->filter.margin()),
                        d_space->filter.size());
}

void filter_ahead::run()
{
    std::unique_lock lock(d_mutex);
    while (true) {
        d_work_changed.wait(lock, [this] { return d_ending || has_work(); });
        if (d_ending) {
            return;
        }
        const std::shared_ptr<workspace> space = d_space;
        auto& [filter, window, ring] = *space;
        result& made = ring[d_made % ring.size()];
        made.task = d_next;
        const dual_in raw = d_lent.read(d_next.position - d_lent_position -
                                            static_cast<int64_t>(filter.margin()),
                                        filter.size());
        d_reading = true;
        lock.unlock();
        simd::copy_finite(raw.x, window.whole().x, filter.size());
        simd::copy_finite(raw.y, window.whole().y, filter.size());
        made.means = filter.filter(
            *made.task.response, window.view(), made.task.dc, made.samples.data());
        lock.lock();
        d_reading = false;
        d_reading_ended.notify_one();
        if (space == d_space && made.task == d_next) {
            d_next.advance(filter.hop(), made.means);
            ++d_made;
        }
    }
}

} // namespace gr::poltrack::dsp
