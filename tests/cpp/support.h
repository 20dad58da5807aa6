// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"
#include "dsp/core/random.h"
#include "dsp/modem/constellation.h"

#include <boost/test/unit_test.hpp>

#include <functional>

// What the tests of the kernels share. The plain loops that they compare with use
// doubles.
namespace gr::poltrack::dsp::testing {

using exact = std::complex<double>;
using exact_point = std::array<exact, 2>;
using exact_matrix = std::array<exact, 4>;

//! Runs a test on each instruction set of this CPU. A failure names the set.
void for_each_target(const std::function<void()>& test);

//! The same for each length from 0 to beyond three of the widest vectors, and for a long
//! one.
void for_each_length(const std::function<void(size_t n)>& test);

//! The same for a format of each shape that has a slicer of its own, and for two of no
//! shape.
void for_each_format(const std::function<void(const constellation::sptr& format)>& test);

/*!
 * Samples of X and Y between guard samples, so that a kernel that reads or writes beyond
 * them fails its test. They are not aligned to a vector.
 */
class test_signal
{
public:
    //! All zero.
    explicit test_signal(size_t n);
    test_signal(const test_signal&) = default;
    test_signal& operator=(const test_signal&) = default;
    ~test_signal();

    //! Uniform in each tributary, from -peak to peak.
    static test_signal random(size_t n, uint64_t seed, double peak = 1.5);

    size_t size() const { return d_rows[0].size() - 2 * guard_samples; }
    dual_in in() const
    {
        return { &d_rows[0][guard_samples], &d_rows[1][guard_samples] };
    }
    dual_out out() { return { &d_rows[0][guard_samples], &d_rows[1][guard_samples] }; }
    exact_point operator[](size_t k) const { return { in().x[k], in().y[k] }; }
    void set(size_t k, const exact_point& value);

private:
    static constexpr size_t guard_samples = 17;
    static constexpr sample guard_value{ 1234.5F, -5432.1F };

    std::array<std::vector<sample>, 2> d_rows;
};

//! The larger of two errors. Unlike std::max, it keeps a NaN.
inline double worse(double a, double b) { return std::isnan(a) || a > b ? a : b; }

//! The greatest distance of a sample from the one expected, or NaN if one is NaN.
double greatest_error(const test_signal& found,
                      const std::function<exact_point(size_t k)>& expected);
double greatest_error(const jones& found, const exact_matrix& expected);

//! Equation (17), by a search of all points.
exact_point nearest_of_all(const constellation& format, const exact_point& y);

exact_point times(const exact_matrix& m, const exact_point& p);
exact_matrix times(const exact_matrix& a, const exact_matrix& b);
inline exact_matrix widened(const jones& m) { return { m[0], m[1], m[2], m[3] }; }

//! Equation (16): exp(-i (phi + alpha . sigma)).
exact_matrix rotation_matrix(double phi, const std::array<double, 3>& alpha);

} // namespace gr::poltrack::dsp::testing
