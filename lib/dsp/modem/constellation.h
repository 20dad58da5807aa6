// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/point_set_2d.h"

#include <memory>
#include <numeric>
#include <string>
#include <unordered_map>

namespace gr::poltrack::dsp {

//! A 4D symbol, as the indices of its 2D points in X and in Y.
using symbol = std::array<uint32_t, 2>;

/*!
 * The points of a format, scaled to Es = 2. A point's index is its label: its bits.
 *
 * A format is separable when each polarization carries any of the same N 2D points,
 * independently of the other. Its labels are then N i_x + i_y, for the indices i_x and
 * i_y of the 2D points, and the N^2 4D points are never stored.
 */
class constellation
{
public:
    using sptr = std::shared_ptr<const constellation>;

    //! Probabilities count as equal within this ratio, since users round them.
    static constexpr double probability_tolerance = 1e-3;

    //! The same 2D points in both polarizations. No probabilities means equal ones.
    constellation(const std::vector<sample>& plane,
                  std::vector<double> probabilities,
                  std::string name);
    constellation(const std::vector<point>& points,
                  std::vector<double> probabilities,
                  std::string name);

    //! The canonical name of a built-in format, or "custom".
    const std::string& name() const { return d_name; }
    bool separable() const { return d_symbols.empty(); }
    const point_set_2d& points_2d() const { return d_points_2d; }

    uint32_t size() const;
    //! log2 of size(), rounded down.
    unsigned bits_per_symbol() const;
    bool carries_whole_bits() const { return size() == 1U << bits_per_symbol(); }

    symbol symbol_of(uint32_t label) const
    {
        return separable()
                   ? symbol{ label / d_points_2d.size(), label % d_points_2d.size() }
                   : d_symbols[label];
    }
    std::optional<uint32_t> label_of(const symbol& indices) const;
    point point_of(const symbol& indices) const
    {
        return { d_points_2d[indices[0]], d_points_2d[indices[1]] };
    }
    point operator[](uint32_t label) const { return point_of(symbol_of(label)); }

    //! One for each 2D point if separable, else for each point; empty if all are equal.
    const std::vector<double>& probabilities() const { return d_probabilities; }
    double probability(uint32_t label) const;

    //! The order of the rotational symmetry of the 2D points: 4 for QAM.
    unsigned symmetry() const { return d_symmetry; }
    //! The phase ambiguity: at how many equally spaced phases a blind receiver may lock.
    int ambiguity() const { return std::lcm(static_cast<int>(d_symmetry), 4); }
    //! The least distance between two points.
    float min_distance() const { return d_min_distance; }
    //! The largest energy of a point.
    float peak_energy() const { return d_peak_energy; }

private:
    void set_plane(const std::vector<sample>& plane);
    void set_points(const std::vector<point>& points);

    std::string d_name;
    std::vector<double> d_probabilities;
    point_set_2d d_points_2d;
    std::vector<symbol> d_symbols;
    std::unordered_map<uint64_t, uint32_t> d_labels;
    unsigned d_symmetry = 1;
    float d_min_distance = 0;
    float d_peak_energy = 0;
};

} // namespace gr::poltrack::dsp
