// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/apsk.h"

#include "dsp/core/checks.h"

#include <algorithm>
#include <locale>

namespace gr::poltrack::dsp {
namespace {

// Each ring is larger than the last by a factor in this range.
constexpr double least_ring_step = 1.2;
constexpr double greatest_ring_step = 4;

struct ring_point {
    size_t ring;
    double degrees;
};

// These are in the order of the labels, as GNU Radio's DVB-S2 modulator has them.
const std::vector<ring_point> points_of_16apsk{
    { 1, 45 },  { 1, -45 },  { 1, 135 }, { 1, -135 }, { 1, 15 },  { 1, -15 },
    { 1, 165 }, { 1, -165 }, { 1, 75 },  { 1, -75 },  { 1, 105 }, { 1, -105 },
    { 0, 45 },  { 0, -45 },  { 0, 135 }, { 0, -135 }
};
const std::vector<ring_point> points_of_32apsk{
    { 1, 45 },   { 1, 75 },   { 1, -45 },    { 1, -75 },    { 1, 135 },   { 1, 105 },
    { 1, -135 }, { 1, -105 }, { 2, 22.5 },   { 2, 67.5 },   { 2, -45 },   { 2, -90 },
    { 2, 135 },  { 2, 90 },   { 2, -157.5 }, { 2, -112.5 }, { 1, 15 },    { 0, 45 },
    { 1, -15 },  { 0, -45 },  { 1, 165 },    { 0, 135 },    { 1, -165 },  { 0, -135 },
    { 2, 0 },    { 2, 45 },   { 2, -22.5 },  { 2, -67.5 },  { 2, 157.5 }, { 2, 112.5 },
    { 2, 180 },  { 2, -135 }
};

} // namespace

sample point_on_circle(double radius, double phase)
{
    const auto rounded = [](double part) {
        return std::abs(part) < 1e-9 ? 0.0F : static_cast<float>(part);
    };
    const std::complex<double> value = std::polar(radius, phase);
    return { rounded(value.real()), rounded(value.imag()) };
}

std::vector<ring_ratios> standard_ring_ratios(size_t order)
{
    if (order == points_of_16apsk.size()) {
        return { { 2.85 }, { 3.15 }, { 2.75 }, { 2.7 }, { 2.6 }, { 2.57 } };
    }
    return {
        { 2.84, 5.27 }, { 2.72, 4.87 }, { 2.64, 4.64 }, { 2.54, 4.33 }, { 2.53, 4.3 }
    };
}

std::vector<sample> apsk(const ring_ratios& ratios)
{
    std::vector<sample> plane;
    for (const auto& [ring, degrees] :
         ratios.size() == 1 ? points_of_16apsk : points_of_32apsk) {
        const double radius = ring == 0 ? 1 : ratios.at(ring - 1);
        plane.push_back(point_on_circle(radius, degrees * pi / 180));
    }
    return plane;
}

std::string apsk_name(const ring_ratios& ratios)
{
    const size_t order = size_t{ 8 } << ratios.size();
    std::ostringstream name;
    name.imbue(std::locale::classic());
    name.precision(std::numeric_limits<double>::digits10);
    name << "pm-" << order << "apsk";
    if (ratios != standard_ring_ratios(order)[0]) {
        for (const double ratio : ratios) {
            name << '-' << ratio;
        }
    }
    return name.str();
}

ring_ratios ring_ratios_in(size_t order, std::string suffix)
{
    ring_ratios ratios = standard_ring_ratios(order)[0];
    const std::string written = suffix;
    std::replace(suffix.begin(), suffix.end(), '-', ' ');
    std::replace(suffix.begin(), suffix.end(), '_', ' ');
    std::istringstream text(suffix);
    text.imbue(std::locale::classic());
    if ((text >> std::ws).eof()) {
        return ratios;
    }
    bool good = true;
    double inner = 1;
    for (double& ratio : ratios) {
        good = good && text >> ratio && ratio >= least_ring_step * inner &&
               ratio <= greatest_ring_step * inner;
        inner = ratio;
    }
    if (!good || !(text >> std::ws).eof()) {
        reject("the ratios that end the name of format pm-" + std::to_string(order) +
                   "apsk",
               "the radius of each outer ring over that of the innermost, each 1.2 to 4 "
               "times the last, as in " +
                   apsk_name(standard_ring_ratios(order)[1]),
               "'" + written + "'");
    }
    return ratios;
}

} // namespace gr::poltrack::dsp
