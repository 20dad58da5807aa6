// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

namespace gr::poltrack::dsp {

//! A FIFO of X, Y samples, kept contiguous so that kernels can read it as arrays.
class dual_fifo
{
public:
    size_t size() const { return d_end - d_first; }
    dual_out data() { return { d_x.data() + d_first, d_y.data() + d_first }; }

    //! Appends n samples for the caller to write, and returns where they are. Pointers
    //! from before the call are no longer valid.
    dual_out grow(size_t n)
    {
        if (d_first > compaction_ratio * size()) {
            copy_symbols(data(), { d_x.data(), d_y.data() }, size());
            d_end -= d_first;
            d_first = 0;
        }
        d_end += n;
        if (d_end > d_x.size()) {
            d_x.resize(d_end);
            d_y.resize(d_end);
        }
        return data() + (size() - n);
    }

    //! Appends n zeros.
    void pad(size_t n)
    {
        const dual_out zeros = grow(n);
        std::fill_n(zeros.x, n, 0);
        std::fill_n(zeros.y, n, 0);
    }

    void drop(size_t n) { d_first += n; }
    void clear() { drop(size()); }

    //! Takes back the last n.
    void retract(size_t n) { d_end -= n; }

private:
    //! The samples move to the front once the space before them is this many times their
    //! own. A higher ratio copies less, and takes more of the cache.
    static constexpr size_t compaction_ratio = 4;

    std::vector<sample> d_x;
    std::vector<sample> d_y;
    size_t d_first = 0;
    size_t d_end = 0;
};

} // namespace gr::poltrack::dsp
