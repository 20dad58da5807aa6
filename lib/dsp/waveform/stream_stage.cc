// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/waveform/stream_stage.h"

#include "dsp/simd/array_kernels.h"

#include <utility>

namespace gr::poltrack::dsp {

void stream_stage::set_shape(shape sizes)
{
    d_shape = sizes;
    restart_input();
}

void stream_stage::restart_input()
{
    d_input.clear();
    d_input.pad(d_shape.margin);
    d_consumed = d_pushed;
    d_trained = false;
}

void stream_stage::reset()
{
    restart_input();
    d_output.clear();
    d_marks.clear();
    d_placed.clear();
}

void stream_stage::push(dual_in in, size_t n)
{
    constexpr size_t piece = 8192; // keeps the input in the cache
    constexpr float sane_energy = 1e24F;
    for (size_t done = 0; done < n; done += piece) {
        const size_t count = std::min(piece, n - done);
        simd::condition(in + done, 1, sane_energy, d_input.grow(count), count);
        d_pushed += count;
        while (waiting() >= std::max(d_shape.block, d_trained ? 0 : d_shape.training) +
                                d_shape.margin) {
            step(d_shape.block);
        }
    }
}

void stream_stage::finish()
{
    d_input.pad(d_shape.block + d_shape.margin);
    while (waiting() > 0) {
        step(std::min(waiting(), d_shape.block));
    }
    restart_input();
}

void stream_stage::step(size_t n)
{
    const dual_in in = d_input.data() + d_shape.margin;
    if (!std::exchange(d_trained, true)) {
        train(in, std::min(waiting(), d_shape.training));
    }
    const size_t before = ready();
    run(in, n);
    for (; !d_marks.empty() && d_marks.front() < d_consumed + n; d_marks.pop_front()) {
        d_placed.push_back(d_popped + before +
                           (d_marks.front() - d_consumed) * (ready() - before) / n);
    }
    d_input.drop(n);
    d_consumed += n;
}

void stream_stage::pop(dual_out out, size_t n)
{
    copy_symbols(d_output.data(), out, n);
    d_output.drop(n);
    d_popped += n;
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

} // namespace gr::poltrack::dsp
