// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_fifo.h"
#include "dsp/core/dual_view.h"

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

    dual_view view() const { return { data(), size(), d_margin, d_margin }; }

    //! The start of the first margin, and the length with both margins.
    dual_out whole() { return { d_x.data(), d_y.data() }; }
    size_t whole_size() const { return d_x.size(); }

private:
    std::vector<sample> d_x;
    std::vector<sample> d_y;
    size_t d_margin;
};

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

    //! The n samples from a position on.
    dual_out at(int64_t position, size_t n)
    {
        check_read(position >= d_first && position + static_cast<int64_t>(n) <= end());
        return moved(d_fifo.data(), position - d_first);
    }

    //! The same, with all else that is held as their margins.
    dual_view view(int64_t position, size_t n)
    {
        return { at(position, n),
                 n,
                 static_cast<size_t>(position - d_first),
                 static_cast<size_t>(end() - position) - n };
    }

    //! Appends n samples for the caller to write. Earlier pointers lapse.
    dual_out grow(size_t n) { return d_fifo.grow(n); }
    void pad(size_t n) { d_fifo.pad(n); }
    void retract(size_t n) { d_fifo.retract(n); }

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
