// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/slicer.h"

namespace gr::poltrack::dsp {

namespace {

// At unit power, the outermost level of any QAM is above 0.7. One near zero would give no
// spacing to divide by.
constexpr float min_edge = 0.1F;

} // namespace

slicer::slicer(constellation::sptr format) : d_format(std::move(format))
{
    for (const sample value : d_format->points_2d().values()) {
        d_edge = std::max(d_edge, value.real());
    }
    if (fit_square()) {
        d_kind = shape::square_qam;
        return;
    }
    if (fit_cross()) {
        d_kind = shape::cross_qam;
    } else if (fit_switched()) {
        d_kind = shape::switched_qpsk;
    }
    std::vector<nearest_point<2>::position> plane;
    for (const sample value : d_format->points_2d().values()) {
        plane.push_back({ value.real(), value.imag() });
    }
    d_plane = nearest_point<2>(plane);
    if (!d_format->separable()) {
        std::vector<nearest_point<4>::position> space;
        for (uint32_t label = 0; label < d_format->size(); ++label) {
            const auto [x, y] = (*d_format)[label];
            space.push_back({ x.real(), x.imag(), y.real(), y.imag() });
        }
        d_space = nearest_point<4>(space);
    }
}

bool slicer::fit_square()
{
    const point_set_2d& points_2d = d_format->points_2d();
    d_levels = static_cast<size_t>(std::lround(std::sqrt(points_2d.size())));
    if (!d_format->separable() || d_levels % 2 != 0 ||
        d_levels * d_levels != points_2d.size() || d_edge < min_edge) {
        return false;
    }
    d_spacing = 2 * d_edge / static_cast<float>(d_levels - 1);
    const auto value = [&](size_t index) {
        return static_cast<float>(index) * d_spacing - d_edge;
    };
    for (size_t i = 0; i < points_2d.size(); ++i) {
        const auto found = points_2d.find({ value(i / d_levels), value(i % d_levels) });
        if (!found) {
            return false;
        }
        d_grid.push_back(*found);
    }
    return true;
}

// Cross QAM is a square with a sixth of its side cut from each corner, which leaves 8/9.
bool slicer::fit_cross()
{
    const point_set_2d& points_2d = d_format->points_2d();
    const auto side = static_cast<int>(std::lround(std::sqrt(points_2d.size() * 9 / 8)));
    if (!d_format->separable() || side % 6 != 0 ||
        side * side * 8 != static_cast<int>(points_2d.size()) * 9 || d_edge < min_edge) {
        return false;
    }
    d_spacing = 2 * d_edge / static_cast<float>(side - 1);
    for (int i = 1 - side; i < side; i += 2) {
        for (int q = 1 - side; q < side; q += 2) {
            const bool in_corner = 3 * std::min(std::abs(i), std::abs(q)) > 2 * side;
            if (!in_corner &&
                !points_2d.find(sample(static_cast<float>(i), static_cast<float>(q)) *
                                (d_spacing / 2))) {
                return false;
            }
        }
    }
    return true;
}

bool slicer::fit_switched()
{
    const point_set_2d& points_2d = d_format->points_2d();
    const auto zero = points_2d.find(0);
    if (d_format->size() != 8 || points_2d.size() != 5 || !zero ||
        d_format->symmetry() != 4 || !points_2d.find({ d_edge, d_edge })) {
        return false;
    }
    for (uint32_t label = 0; label < d_format->size(); ++label) {
        const symbol pair = d_format->symbol_of(label);
        if ((pair[0] == *zero) == (pair[1] == *zero)) {
            return false;
        }
    }
    d_spacing = 2 * d_edge;
    return true;
}

} // namespace gr::poltrack::dsp
