// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/fourier_transform.h"
#include "dsp/core/types.h"
#include <vector>

namespace gr::poltrack::dsp {

/*
 * An echo shows as a correlation between the errors and the symbols at some lag. One
 * whose delay is no whole number of symbols spreads over many lags, so lags are found and
 * cancelled in tiles. Tile i has the lags within tile_reach of i tile_length, and a
 * negative lag is an earlier symbol.
 */
constexpr std::ptrdiff_t tile_reach = 8;
constexpr std::ptrdiff_t tile_length = 2 * tile_reach + 1;
//! The filter that undoes an echo 1,000 symbols late has a second term at twice that.
constexpr std::ptrdiff_t earliest_tile = -120;
constexpr std::ptrdiff_t latest_tile = 60;

//! Each costs time, and a link that needs more is not one of echoes.
constexpr size_t most_tiles = 48;

//! A value for each lag of each tile, in order.
using lag_series = std::vector<sample>;

inline size_t first_lag_of(std::ptrdiff_t tile)
{
    return static_cast<size_t>((tile - earliest_tile) * tile_length);
}

//! Correlates series of one length with each other at all those lags, by transforms.
class lag_correlator
{
public:
    explicit lag_correlator(size_t length);

    using spectrum = std::vector<sample>;
    spectrum transform(const sample* series);
    //! That of the series' complex conjugate.
    static spectrum conjugated(const spectrum& bins);

    //! The mean of a[k] conj(b[k + lag]), summed over the pairs (a, b).
    lag_series correlate(const std::vector<std::array<const spectrum*, 2>>& pairs);

private:
    size_t d_length;
    size_t d_size;
    fourier_transform d_fft;
};

//! Whether a tile's correlations are beyond chance, which gives each this mean power.
bool is_plain_tile(const sample* correlations, double chance);

//! The sum of a tile's squared sizes.
double tile_energy(const sample* values);

/*!
 * Whether symbols that correlate so much with those at some lag are copies of them, as
 * in many test patterns. An echo would need a tap about as large. Adding a copy would
 * flatter the SNR.
 */
bool is_a_copy(float correlation, float tap, size_t distinct_symbols);
//! The same for any lag of a tile, of series whose power is `unit`.
bool holds_a_copy(const sample* own,
                  const sample* wanted,
                  size_t distinct_symbols,
                  double unit = 1);

} // namespace gr::poltrack::dsp
