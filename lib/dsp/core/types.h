// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <algorithm>
#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::poltrack::dsp {

using sample = std::complex<float>;

//! A 4D point: X, then Y.
using point = std::array<sample, 2>;

constexpr double pi = 3.14159265358979323846;

//! Es, the mean energy of a 4D symbol: unit power in each polarization.
constexpr float symbol_energy = 2.0F;

//! The two polarizations of a signal, in separate arrays.
template <typename Sample>
struct dual_pointer {
    Sample* x;
    Sample* y;

    dual_pointer operator+(size_t n) const { return { x + n, y + n }; }
    Sample* operator[](size_t polarization) const { return polarization == 0 ? x : y; }
    dual_pointer swapped() const { return { y, x }; }
    operator dual_pointer<const Sample>() const { return { x, y }; }
};

using dual_in = dual_pointer<const sample>;
using dual_out = dual_pointer<sample>;

//! Storage for N symbols, aligned for the widest vector.
template <size_t N>
struct dual_buffer {
    alignas(64) std::array<sample, N> x{};
    alignas(64) std::array<sample, N> y{};

    dual_out data() { return { x.data(), y.data() }; }
    dual_in data() const { return { x.data(), y.data() }; }
};

inline void copy_symbols(dual_in from, dual_out to, size_t n)
{
    std::copy_n(from.x, n, to.x);
    std::copy_n(from.y, n, to.y);
}

inline bool is_finite(sample value)
{
    return std::isfinite(value.real()) && std::isfinite(value.imag());
}

} // namespace gr::poltrack::dsp
