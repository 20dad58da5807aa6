// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <limits>
#include <numeric>
#include <utility>
#include <vector>

namespace gr::poltrack::dsp {

/*!
 * Exact nearest-neighbour search by Voronoi bucketing, in nearly constant time.
 *
 * Space is cut into cells, each listing the few points that can be nearest inside it. A
 * list is made at the cell's first use, from that of a cell twice as wide, so find()
 * must not be called from two threads at once.
 */
template <size_t Dimensions>
class nearest_point
{
public:
    using position = std::array<float, Dimensions>;

    nearest_point() = default;

    explicit nearest_point(std::vector<position> points)
        : d_points(std::move(points)), d_candidates(d_points.size())
    {
        for (const position& p : d_points) {
            for (const float coordinate : p) {
                d_extent = std::max(d_extent, grid_margin * std::abs(coordinate));
            }
        }
        while ((size_t{ 1 } << (d_depth * Dimensions)) <
                   cells_per_point * d_points.size() &&
               (d_depth + 1) * Dimensions <= max_cell_bits) {
            ++d_depth;
        }
        for (size_t level = 0; level <= d_depth; ++level) {
            d_levels.emplace_back(size_t{ 1 } << (level * Dimensions));
        }
        std::iota(d_candidates.begin(), d_candidates.end(), 0);
        d_levels[0][0] = { 0, static_cast<uint32_t>(d_points.size()) };
    }

    const position& operator[](uint32_t index) const { return d_points[index]; }

    //! The index of the nearest point. NaN gives some valid index.
    uint32_t find(const position& query)
    {
        const auto side = static_cast<float>(1U << d_depth);
        cell where{};
        for (size_t i = 0; i < Dimensions; ++i) {
            const float along = (query[i] + d_extent) * (side / (2 * d_extent));
            if (!(along >= 0 && along < side)) {
                return closest(d_levels[0][0], query);
            }
            where[i] = static_cast<uint32_t>(along);
        }
        const list known = entry(d_depth, where);
        return closest(known.size != 0 ? known : fill(where), query);
    }

private:
    //! The grid extends this far beyond the outermost point, to cover its noise. A query
    //! outside it is compared with every point.
    static constexpr float grid_margin = 1.5F;
    //! With this many cells for each point, most cells list a single candidate.
    static constexpr size_t cells_per_point = 256;
    //! This holds the finest grid to 8 MB.
    static constexpr size_t max_cell_bits = 20;

    using cell = std::array<uint32_t, Dimensions>;
    struct list {
        uint32_t first = 0;
        uint32_t size = 0;
    };

    static float distance(const position& a, const position& b)
    {
        float sum = 0;
        for (size_t i = 0; i < Dimensions; ++i) {
            sum += (a[i] - b[i]) * (a[i] - b[i]);
        }
        return sum;
    }

    uint32_t closest(list among, const position& query) const
    {
        uint32_t best = d_candidates[among.first];
        float least = std::numeric_limits<float>::infinity();
        for (uint32_t i = among.first; i < among.first + among.size; ++i) {
            const float squared = distance(d_points[d_candidates[i]], query);
            best = squared < least ? d_candidates[i] : best;
            least = std::min(least, squared);
        }
        return best;
    }

    list& entry(size_t level, const cell& finest)
    {
        size_t index = 0;
        for (const uint32_t along : finest) {
            index = (index << level) | (along >> (d_depth - level));
        }
        return d_levels[level][index];
    }

    list fill(const cell& finest)
    {
        for (size_t level = 1; level <= d_depth; ++level) {
            if (entry(level, finest).size == 0) {
                const float half = d_extent / static_cast<float>(1U << level);
                position centre{};
                for (size_t i = 0; i < Dimensions; ++i) {
                    centre[i] =
                        static_cast<float>(2 * (finest[i] >> (d_depth - level)) + 1) *
                            half -
                        d_extent;
                }
                entry(level, finest) = narrow(entry(level - 1, finest), centre, half);
            }
        }
        return entry(d_depth, finest);
    }

    //! Keeps the points that beat the centre's nearest somewhere in the cell.
    list narrow(list parent, const position& centre, float half)
    {
        const position& best = d_points[closest(parent, centre)];
        const auto first = static_cast<uint32_t>(d_candidates.size());
        for (uint32_t i = parent.first; i < parent.first + parent.size; ++i) {
            const uint32_t candidate = d_candidates[i];
            float slack = 0;
            for (size_t axis = 0; axis < Dimensions; ++axis) {
                slack += 2 * half * std::abs(d_points[candidate][axis] - best[axis]);
            }
            if (distance(d_points[candidate], centre) - distance(best, centre) <= slack) {
                d_candidates.push_back(candidate);
            }
        }
        return { first, static_cast<uint32_t>(d_candidates.size()) - first };
    }

    std::vector<position> d_points;
    std::vector<uint32_t> d_candidates;
    std::vector<std::vector<list>> d_levels;
    float d_extent = 1e-3F; // half of the grid's side, never zero
    size_t d_depth = 1;
};

} // namespace gr::poltrack::dsp
