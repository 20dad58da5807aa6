// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/slicer.h"

namespace gr::poltrack::dsp {

//! How often each point occurs. A separable format's X and Y are counted together.
class symbol_histogram
{
public:
    //! Counts the decisions on gain * symbols. The format must always be the same.
    void add(slicer& format, dual_in symbols, float gain, size_t n);

    uint64_t symbols() const { return d_symbols; }

    //! In bits a 4D symbol: the format's, unless a G-test shows that the points occur
    //! with other probabilities. Then it is that of their frequencies.
    double entropy(const constellation& format) const;

private:
    std::vector<uint64_t> d_counts;
    uint64_t d_symbols = 0;
};

} // namespace gr::poltrack::dsp
