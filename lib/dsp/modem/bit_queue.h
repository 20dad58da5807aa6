// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/checks.h"
#include "dsp/modem/constellation.h"

namespace gr::poltrack::dsp {

//! A shift register that regroups bits, most significant first. It holds up to 64.
class bit_queue
{
public:
    unsigned size() const { return d_size; }

    void push(uint32_t value, unsigned bits)
    {
        d_bits = (d_bits << bits) | value;
        d_size += bits;
    }

    uint32_t pop(unsigned bits)
    {
        d_size -= bits;
        return static_cast<uint32_t>((d_bits >> d_size) & ((uint64_t{ 1 } << bits) - 1));
    }

private:
    uint64_t d_bits = 0;
    unsigned d_size = 0;
};

//! The bits that a symbol carries. Throws unless every point has a label of that length.
inline unsigned whole_bits(const constellation& format, size_t polarizations)
{
    if (!format.carries_whole_bits()) {
        reject("the number of points in format",
               "a power of two to carry bytes",
               format.size());
    }
    return format.bits_per_symbol() * static_cast<unsigned>(polarizations) / 2;
}

} // namespace gr::poltrack::dsp
