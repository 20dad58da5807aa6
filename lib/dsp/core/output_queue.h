// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"

namespace gr::poltrack::dsp {

//! A ring buffer that delays recovered symbols, each with its equalizer matrix.
class output_queue
{
public:
    //! Holds `delay` zeros, and room for `capacity` symbols more.
    void reset(size_t delay, size_t capacity)
    {
        size_t size = 1;
        while (size < delay + capacity) {
            size *= 2;
        }
        d_samples.assign(size, {});
        d_equalizers.assign(size, identity);
        d_mask = size - 1;
        d_read = 0;
        d_write = delay;
    }

    void push(const point& recovered, const jones& equalizer)
    {
        d_samples[d_write & d_mask] = recovered;
        d_equalizers[d_write++ & d_mask] = equalizer;
    }

    void pop(dual_out out, jones* equalizers, size_t n)
    {
        for (size_t k = 0; k < n; ++k, ++d_read) {
            out.x[k] = d_samples[d_read & d_mask][0];
            out.y[k] = d_samples[d_read & d_mask][1];
            if (equalizers != nullptr) {
                equalizers[k] = d_equalizers[d_read & d_mask];
            }
        }
    }

private:
    std::vector<point> d_samples;
    std::vector<jones> d_equalizers;
    size_t d_mask = 0;
    size_t d_read = 0;
    size_t d_write = 0;
};

} // namespace gr::poltrack::dsp
