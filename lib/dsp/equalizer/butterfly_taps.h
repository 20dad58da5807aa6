// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_record.h"
#include "dsp/core/pauli.h"
#include "dsp/simd/filter_kernels.h"

#include <functional>

namespace gr::poltrack::dsp {

//! The equalizer works on this many symbols at a time.
constexpr size_t equalizer_block = simd::fir_window::outputs;

/*!
 * The taps of a 2 x 2 FIR filter from two samples a symbol to one. Output k is the sum of
 * tap j times sample 2 k + j. Frequencies are in symbol rates, and times in symbols.
 */
class butterfly_taps
{
public:
    //! The identity.
    explicit butterfly_taps(size_t greatest_reach = 0);

    //! Taps beyond the reach are zero, and cost no time.
    std::ptrdiff_t reach() const { return d_reach; }
    std::ptrdiff_t greatest_reach() const
    {
        return static_cast<std::ptrdiff_t>(d_taps.size() / 2);
    }
    void set_reach(std::ptrdiff_t reach);

    jones& operator[](std::ptrdiff_t j) { return d_taps[greatest_reach() + j]; }
    const jones& operator[](std::ptrdiff_t j) const
    {
        return d_taps[greatest_reach() + j];
    }

    jones response(double frequency) const;

    //! The centre of the taps' energy.
    double centroid() const;

    //! The filter whose output is this one's half a symbol later, less that half a symbol
    //! earlier.
    butterfly_taps slope() const;

    //! W becomes left W right.
    void multiply(const jones& left, const jones& right = identity);

    //! W(f) becomes factor(f) W(f), for f from -1 to 1, as far as the greatest reach
    //! allows.
    void cascade(const std::function<jones(double)>& factor);

    //! Makes one output come a whole number of symbols later.
    void delay_output(size_t polarization, int symbols);

    //! Filters samples that make a whole number of blocks.
    dual_record apply(const dual_view& samples, size_t margin = 0) const;
    //! The same, with nothing in the other input.
    dual_record apply_to_input(const dual_view& samples, size_t input) const;

private:
    std::vector<jones> d_taps;
    std::ptrdiff_t d_reach = 0;
};

/*!
 * The delays, in whole symbols, that bring X and Y onto the same symbol and the filter to
 * its middle. A blind start may leave either output any number of symbols off.
 * First-order PMD rotates alike for each step in frequency only when the two are aligned.
 * Without enough PMD to tell, the least delay between them is taken.
 */
std::array<int, 2> aligning_delays(const butterfly_taps& taps, size_t polarizations);

//! By how many symbols the equalized ones are sampled late: the regression of their
//! errors on the output of the taps' slope(). Unlike Mueller and Muller's, its sign is
//! right for any pulse.
double timing_error(dual_in slopes, dual_in errors, size_t n);

//! The variance that errors of that power give it by chance.
double timing_variance(dual_in slopes, dual_in errors, size_t n);

//! timing_error() from the samples' edge_correlation(), without decisions.
double timing_error(const butterfly_taps& taps, const jones& edges);

//! PMD is looked for at lags up to this many symbols.
constexpr size_t greatest_pmd_lag = 4;

//! The lossless part of the interference that equalized symbols z get from those `lag`
//! later. At a lag of 1 it is Mueller and Muller's detector, as a matrix. It reads `lag`
//! beyond either end.
jones pmd_error(dual_in z, dual_in errors, size_t n, size_t lag);

} // namespace gr::poltrack::dsp
