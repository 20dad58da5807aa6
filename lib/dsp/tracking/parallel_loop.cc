// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/parallel_loop.h"

#include "dsp/core/pauli.h"

#include <utility>

namespace gr::poltrack::dsp {

void parallel_loop::start(const jones& equalizer)
{
    d_equalizer = nearest_unitary(equalizer);
    d_block = {};
    d_pipeline.clear();
    d_until_block_end = settings().block_size;
    d_until_rotation = settings().block_size + settings().feedback_delay;
}

void parallel_loop::begin_interval(lock_state now, size_t /*elapsed*/)
{
    d_lock_state = now;
    d_equalizer = nearest_unitary(d_equalizer);
}

void parallel_loop::run(
    slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n)
{
    const simd::steps mu = steps_in(d_lock_state);
    for (size_t done = 0; done < n;) {
        const size_t count = std::min({ n - done, d_until_block_end, d_until_rotation });
        simd::sum_updates(format, d_equalizer, d_block, mu, in + done, out + done, count);
        if (equalizers != nullptr) {
            std::fill_n(equalizers + done, count, d_equalizer);
        }
        done += count;
        d_until_block_end -= count;
        d_until_rotation -= count;
        if (d_until_block_end == 0) {
            // A sum can be a large angle, so this is equation (16) and not a series.
            const auto [phi, alpha_1, alpha_2, alpha_3] =
                std::exchange(d_block.angles, {});
            d_pipeline.push_back(scaled(sop_rotation({ -alpha_1, -alpha_2, -alpha_3 }),
                                        std::polar(1.0F, -phi)));
            d_until_block_end = settings().block_size;
        }
        if (d_until_rotation == 0) {
            d_equalizer = product(d_equalizer, d_pipeline.front());
            d_pipeline.pop_front();
            d_until_rotation = settings().block_size;
        }
    }
}

} // namespace gr::poltrack::dsp
