// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/simd/soft_kernels.h"

namespace gr::poltrack::dsp {

/*!
 * The maximum-likelihood noise power of each polarization, found blindly by expectation
 * maximization (EM). Unlike the error of hard decisions, it holds at any SNR.
 *
 * The estimate rests on earlier symbols alone. At the start it is renewed from all of
 * them whenever their number has doubled. From then on a recursive EM step follows
 * changes.
 */
class noise_estimator
{
public:
    explicit noise_estimator(const soft_bits& format);

    simd::noise_powers noise() const { return d_noise; }

    //! How many more symbols can pass before the estimate may change.
    size_t room() const { return d_to_pass > 0 ? d_to_pass : d_wanted - d_held; }

    //! Takes at most room() symbols. Erasures are left out.
    void add(const soft_bits& format, dual_in symbols, size_t n);

private:
    static constexpr size_t interval = 1024;

    void step(const soft_bits& format, float weight);

    simd::noise_powers d_noise;
    dual_buffer<interval> d_symbols;
    size_t d_held = 0;
    size_t d_wanted;
    size_t d_to_pass = 0;
    bool d_starting = true;
};

} // namespace gr::poltrack::dsp
