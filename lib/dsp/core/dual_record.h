// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_fifo.h"

namespace gr::poltrack::dsp {

//! X, Y samples with a margin on either side, which a filter may read. All start as zero.
class dual_record
{
public:
    explicit dual_record(size_t size = 0, size_t margin = 0)
        : d_x(size + 2 * margin), d_y(size + 2 * margin), d_margin(margin)
    {
    }

    size_t size() const { return d_x.size() - 2 * d_margin; }
    size_t margin() const { return d_margin; }
    dual_out data() { return { d_x.data() + d_margin, d_y.data() + d_margin }; }
    dual_in data() const { return { d_x.data() + d_margin, d_y.data() + d_margin }; }

    //! The start of the first margin, and the length with both margins.
    dual_out whole() { return { d_x.data(), d_y.data() }; }
    size_t whole_size() const { return d_x.size(); }

private:
    std::vector<sample> d_x;
    std::vector<sample> d_y;
    size_t d_margin;
};

//! The pointer moved by a number of samples that may be negative.
template <typename Sample>
dual_pointer<Sample> moved(dual_pointer<Sample> from, int64_t n)
{
    return { from.x + n, from.y + n };
}

//! The recent part of a stream, addressed by position in the stream.
class dual_history
{
public:
    void restart(int64_t first)
    {
        d_fifo.clear();
        d_first = first;
    }

    int64_t first() const { return d_first; }
    int64_t end() const { return d_first + static_cast<int64_t>(d_fifo.size()); }
    dual_out at(int64_t position) { return moved(d_fifo.data(), position - d_first); }

    //! Appends n samples for the caller to write. Earlier pointers lapse.
    dual_out grow(size_t n) { return d_fifo.grow(n); }
    void pad(size_t n) { d_fifo.pad(n); }

    void forget_before(int64_t position)
    {
        const int64_t count = std::clamp(position, d_first, end()) - d_first;
        d_fifo.drop(static_cast<size_t>(count));
        d_first += count;
    }

private:
    dual_fifo d_fifo;
    int64_t d_first = 0;
};

} // namespace gr::poltrack::dsp
