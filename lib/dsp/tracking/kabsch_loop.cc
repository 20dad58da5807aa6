// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/kabsch_loop.h"

#include "dsp/core/checks.h"
#include "dsp/modem/formats.h"
#include "dsp/simd/array_kernels.h"

#include <Eigen/Core>

namespace gr::poltrack::dsp {
namespace {

// Fewer symbols than dimensions leave a rotation open. The upper bound limits memory.
constexpr int64_t min_kabsch_block = 4;
constexpr int64_t max_kabsch_block = 65536;

// The weight of the last rotation in the fit. It is too small to move the fit, and
// settles the directions that a block leaves open.
constexpr float prior_weight = 1e-4F;

Eigen::Vector4f real_vector(dual_in samples, size_t k)
{
    return {
        samples.x[k].real(), samples.x[k].imag(), samples.y[k].real(), samples.y[k].imag()
    };
}

} // namespace

kabsch_loop::kabsch_loop(const constellation::sptr& format,
                         std::optional<int64_t> block_size,
                         bool redecide)
    : d_size(check_count("block_size",
                         block_size.value_or(settings_for(*format).kabsch_block),
                         min_kabsch_block,
                         max_kabsch_block)),
      d_redecide(redecide),
      d_tributaries(format),
      d_block(4 * d_size)
{
}

void kabsch_loop::start(const jones& equalizer)
{
    d_rotation = real_form(nearest_unitary(equalizer));
}

void kabsch_loop::begin_interval(lock_state now, size_t /*elapsed*/)
{
    d_lock_state = now;
    d_rotation = d_tributaries.most_complex_linear(d_rotation);
    if (starts_by_gradient()) {
        d_gradient_loop = {};
        d_gradient_loop.set_matrix(nearest_unitary(equalizer()));
    }
}

void kabsch_loop::clear_delay()
{
    d_filled = 0;
    d_queue.reset(delay(), d_size + simd::update_interval);
}

void kabsch_loop::rotate(dual_in in, dual_out out, size_t n) const
{
    const Eigen::Matrix4f rotation(d_rotation.data());
    for (size_t k = 0; k < n; ++k) {
        const Eigen::Vector4f y = rotation * real_vector(in, k);
        out.x[k] = { y[0], y[1] };
        out.y[k] = { y[2], y[3] };
    }
}

void kabsch_loop::run(
    slicer& format, dual_in in, dual_out out, jones* equalizers, size_t n)
{
    for (size_t done = 0; done < n;) {
        const size_t count = std::min(n - done, d_size - d_filled);
        copy_symbols(in + done, rows(0) + d_filled, count);
        if (starts_by_gradient()) {
            simd::track_jones(format,
                              d_gradient_loop,
                              { convergence_step, convergence_step },
                              in + done,
                              out + done,
                              nullptr,
                              count);
            d_rotation = real_form(nearest_unitary(d_gradient_loop.matrix()));
        } else {
            rotate(in + done, out + done, count);
        }
        copy_symbols(out + done, rows(1) + d_filled, count);
        if (equalizers != nullptr) {
            std::fill_n(equalizers + done, count, equalizer());
        }
        done += count;
        d_filled += count;
        if (d_filled == d_size) {
            d_filled = 0;
            if (!starts_by_gradient()) {
                fit_block(format);
            }
            if (d_redecide) {
                queue_block();
            }
        }
    }
}

void kabsch_loop::fit_block(slicer& format)
{
    simd::decide(format, rows(1), rows(1), d_size);
    Eigen::Matrix4f sum = Eigen::Matrix4f::Zero();
    for (size_t k = 0; k < d_size; ++k) {
        sum.noalias() += real_vector(rows(1), k) * real_vector(rows(0), k).transpose();
    }
    matrix4 correlation{};
    Eigen::Matrix4f::Map(correlation.data()) =
        sum + prior_weight * Eigen::Matrix4f(d_rotation.data());
    d_rotation = nearest_rotation(correlation).value_or(d_rotation);
}

void kabsch_loop::queue_block()
{
    rotate(rows(0), rows(1), d_size);
    const jones applied = equalizer();
    for (size_t k = 0; k < d_size; ++k) {
        d_queue.push({ rows(1).x[k], rows(1).y[k] }, applied);
    }
}

void kabsch_loop::finish(dual_out out, jones* equalizers, size_t n)
{
    if (d_redecide) {
        d_queue.pop(out, equalizers, n);
    }
}

} // namespace gr::poltrack::dsp
