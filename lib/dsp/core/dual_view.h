// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <cstdio>
#include <cstdlib>

namespace gr::poltrack::dsp {

//! The pointer moved by a number of samples that may be negative.
template <typename Sample>
dual_pointer<Sample> moved(dual_pointer<Sample> from, int64_t n)
{
    return { from.x + n, from.y + n };
}

//! In a sanitizer build, this ends the program if a read would leave its samples. The
//! sanitizer alone misses one that stays inside a larger allocation.
inline void check_read([[maybe_unused]] bool inside)
{
#ifdef POLTRACK_CHECK_READS
    if (!inside) {
        std::fputs("poltrack: a read outside a view\n", stderr);
        std::abort();
    }
#endif
}

/*!
 * X, Y samples that know their length, and how far a filter may read beyond either end.
 * Parts pass these to each other, and only a kernel gets a bare pointer, from read().
 */
class dual_view
{
public:
    dual_view() = default;
    dual_view(dual_in first, size_t size, size_t before = 0, size_t after = 0)
        : d_first(first),
          d_size(size),
          d_lowest(-static_cast<int64_t>(before)),
          d_end(static_cast<int64_t>(size + after))
    {
    }

    size_t size() const { return d_size; }
    size_t before() const { return static_cast<size_t>(-d_lowest); }
    size_t after() const { return static_cast<size_t>(d_end) - d_size; }

    bool holds(int64_t first, size_t n) const
    {
        return first >= d_lowest && first + static_cast<int64_t>(n) <= d_end;
    }

    //! The n samples from `first` on, which may lie in the margins.
    dual_in read(int64_t first, size_t n) const
    {
        check_read(holds(first, n));
        return moved(d_first, first);
    }

    dual_in data() const { return d_first; }

    //! As much of a stretch as there is. All around it becomes its margins.
    dual_view part(int64_t first, size_t n) const
    {
        first = std::clamp(first, d_lowest, d_end);
        const auto room = static_cast<size_t>(d_end - first);
        n = std::min(n, room);
        return {
            moved(d_first, first), n, static_cast<size_t>(first - d_lowest), room - n
        };
    }

    //! Copies any stretch at all, with zeros where there are no samples.
    void copy(int64_t first, size_t n, dual_out out) const
    {
        std::fill_n(out.x, n, 0);
        std::fill_n(out.y, n, 0);
        const int64_t from = std::max(first, d_lowest);
        const int64_t end = std::min(first + static_cast<int64_t>(n), d_end);
        if (from < end) {
            copy_symbols(moved(d_first, from),
                         moved(out, from - first),
                         static_cast<size_t>(end - from));
        }
    }

private:
    dual_in d_first{};
    size_t d_size = 0;
    int64_t d_lowest = 0;
    int64_t d_end = 0;
};

} // namespace gr::poltrack::dsp
