// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <memory>

namespace gr::poltrack::dsp {

//! A frame that repeats without end: its length, and the known symbols (pilots) in it.
class pilot_frame
{
public:
    using sptr = std::shared_ptr<const pilot_frame>;

    //! Fewer pilots would match random data somewhere in most frames.
    static constexpr size_t fewest_pilots = 8;

    //! The search for a frame takes a Fourier transform of twice its length.
    static constexpr int64_t longest = 1 << 22;

    //! The positions may come in any order. With one polarization, Y's values become
    //! zero. Throws std::invalid_argument on bad pilots.
    pilot_frame(int64_t length,
                const std::vector<int64_t>& positions,
                const std::vector<point>& values,
                int64_t polarizations);

    size_t polarizations() const { return d_polarizations; }

    //! Throws std::invalid_argument unless it is the frame's number.
    void check_suits(int64_t polarizations) const;

    int64_t length() const { return d_length; }
    int64_t payload_length() const { return d_length - static_cast<int64_t>(size()); }

    //! The number of pilots in a frame.
    size_t size() const { return d_positions.size(); }

    //! These two are in rising order of position.
    const std::vector<int64_t>& positions() const { return d_positions; }
    const std::vector<point>& values() const { return d_values; }

    //! The place in its frame of a symbol that is counted from the start of any frame.
    int64_t wrapped(int64_t symbol) const
    {
        return (symbol % d_length + d_length) % d_length;
    }

    //! The index of the first pilot at or after a position, or size().
    size_t first_from(int64_t position) const;

    //! How much payload comes before a symbol that is counted from the first frame's
    //! start.
    int64_t payload_before(int64_t symbol) const;

    //! The position of a frame's first payload symbol.
    int64_t first_payload() const;

    //! The length of a stretch that holds this many pilots, wherever it starts.
    int64_t span_holding(size_t count) const;

    //! The commonest distance between pilots that are not neighbours, or 1.
    int64_t spacing() const;

private:
    bool repeats_after(int64_t shift, size_t polarization) const;
    void check_findable() const;

    int64_t d_length;
    size_t d_polarizations;
    std::vector<int64_t> d_positions;
    std::vector<point> d_values;
};

} // namespace gr::poltrack::dsp
