// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/stream_stage.h"

#include "dsp/simd/filter_kernels.h"

#include <memory>
#include <utility>

namespace gr::poltrack::dsp {

void stream_stage::set_shape(shape sizes)
{
    if (sizes.before() > d_shape.before()) {
        dual_fifo wider;
        wider.pad(sizes.before() - d_shape.before());
        copy_symbols(d_input.data(), wider.grow(d_input.size()), d_input.size());
        d_input = std::move(wider);
    } else {
        d_input.drop(d_shape.before() - sizes.before());
    }
    d_shape = sizes;
}

void stream_stage::restart_input(training_cause cause)
{
    d_input.clear();
    d_input.pad(d_shape.before());
    d_consumed = d_next_watch = d_pushed;
    d_training = cause;
}

void stream_stage::reset()
{
    restart_input(training_cause::new_stream);
    d_output.clear();
    d_marks.clear();
    d_placed.clear();
    d_lock_changes.clear();
}

size_t stream_stage::push(dual_in in, size_t n, bool may_pause)
{
    constexpr size_t piece = 2048; // keeps the input in the cache
    preview({ in, n }, static_cast<int64_t>(d_pushed));
    // The samples may be freed after an exception too.
    const auto end_preview = [](stream_stage* stage) { stage->preview({}, 0); };
    const std::unique_ptr<stream_stage, decltype(end_preview)> previewed(this,
                                                                         end_preview);
    size_t done = 0;
    for (size_t count = 0; done < n && !(may_pause && about_to_search()); done += count) {
        count = std::min<uint64_t>(std::min(piece, n - done), d_next_watch - d_pushed);
        const dual_out room = d_input.grow(count);
        simd::copy_finite(in.x + done, room.x, count);
        simd::copy_finite(in.y + done, room.y, count);
        d_pushed += count;
        while (waiting() >= std::max(d_shape.block, d_training ? d_shape.training : 0) +
                                d_shape.margin + d_shape.lookahead) {
            step();
        }
        if (d_pushed == d_next_watch) {
            d_next_watch += watch(false);
        }
    }
    return done;
}

void stream_stage::finish() { flush(training_cause::new_stream); }

void stream_stage::interrupt()
{
    const bool begun = waiting() > 0 || d_training != training_cause::new_stream;
    flush(begun ? training_cause::gap : training_cause::new_stream);
}

void stream_stage::flush(training_cause next)
{
    watch(true);
    cut(static_cast<int64_t>(d_pushed));
    restart_input(next);
}

void stream_stage::cut(int64_t end)
{
    d_end = std::clamp(
        static_cast<uint64_t>(std::max<int64_t>(end, 0)), d_consumed, d_pushed);
    while (waiting() > 0) {
        step();
    }
    d_end.reset();
    d_input.retract(d_input.size() - d_shape.before() - waiting());
    if (d_training != training_cause::new_stream) {
        d_training = training_cause::gap;
    }
}

std::optional<int64_t> stream_stage::end_position() const
{
    return d_end ? std::optional(static_cast<int64_t>(*d_end)) : std::nullopt;
}

dual_view stream_stage::held_input()
{
    return { d_input.data() + d_shape.before(), waiting(), d_shape.before() };
}

// The view ends where the shape says, however much input is waiting, so that no result
// can depend on the cuts. At the end of the stream, zeros make up for what is missing.
dual_view stream_stage::next_samples(size_t n)
{
    const size_t end = std::max(n, d_shape.block) + d_shape.margin + d_shape.lookahead;
    const size_t before = d_shape.before();
    d_input.pad(before + end - std::min(d_input.size(), before + end));
    return { d_input.data() + before, n, before, end - n };
}

void stream_stage::step()
{
    if (d_training) {
        d_cause = *std::exchange(d_training, std::nullopt);
        train(next_samples(std::min(waiting(), d_shape.training)));
        return;
    }
    const size_t n = std::min(waiting(), d_shape.block);
    const size_t before = ready();
    run(next_samples(n));
    for (; !d_marks.empty() && d_marks.front() < d_consumed + n; d_marks.pop_front()) {
        d_placed.push_back(d_popped + before +
                           place_of(d_marks.front() - d_consumed, n, ready() - before));
    }
    d_input.drop(n);
    d_consumed += n;
}

void stream_stage::pop(dual_out out, size_t n)
{
    std::copy_n(d_output.data().x, n, out.x);
    if (out.y != nullptr) {
        std::copy_n(d_output.data().y, n, out.y);
    }
    d_output.drop(n);
    d_popped += n;
    while (!d_lock_changes.empty() && d_lock_changes.front().first < d_popped) {
        d_lock_changes.pop_front();
    }
}

void stream_stage::announce_lock(bool locked)
{
    d_lock_changes.emplace_back(d_popped + ready(), locked);
}

std::optional<size_t> stream_stage::take_mark(size_t limit)
{
    if (d_placed.empty() || d_placed.front() >= d_popped + limit) {
        return std::nullopt;
    }
    const uint64_t position = std::max(d_placed.front(), d_popped);
    d_placed.pop_front();
    return position - d_popped;
}

std::optional<std::pair<size_t, bool>> stream_stage::take_lock_change(size_t limit)
{
    if (d_lock_changes.empty() || d_lock_changes.front().first >= d_popped + limit) {
        return std::nullopt;
    }
    const auto [position, locked] = d_lock_changes.front();
    d_lock_changes.pop_front();
    return std::pair(position - d_popped, locked);
}

} // namespace gr::poltrack::dsp
