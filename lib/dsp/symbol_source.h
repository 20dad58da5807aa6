// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "coder.h"
#include "random.h"

namespace gr::poltrack::dsp {

//! Independent random symbols of a format, with its probabilities.
class symbol_source
{
public:
    symbol_source(constellation::sptr format, uint64_t seed, bool differential);

    void set_format(constellation::sptr format);
    void generate(dual_out out, size_t n);

private:
    template <typename Draw>
    void generate_with(Draw draw, dual_out out, size_t n);

    coder d_coder;
    coder::state d_quadrants{};
    random_bits d_bits;
    std::vector<double> d_cumulative; // in units of 2^-32
};

constexpr size_t typical_count = 4096;

//! Always the same draw, for averages that would take too long over all M points.
std::unique_ptr<dual_buffer<typical_count>>
typical_symbols(const constellation::sptr& format);

} // namespace gr::poltrack::dsp
