// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/format_family.h"

#include "dsp/modem/apsk.h"
#include "dsp/modem/formats.h"

#include <algorithm>
#include <sstream>

namespace gr::poltrack::dsp {
namespace {

// Shaping may not make the outermost level rarer than this.
constexpr double rarest_level = 3e-4;

// 16-QAM then has 2.6 bits.
constexpr double steepest_slope = 0.35;

// In bits. A short pattern alone can look as if it were shaped by 0.01.
constexpr double least_shaping = 0.04;

format_family family_of(const std::string& name, bool shapeable)
{
    const constellation::sptr format = named_format(name);
    format_family family{
        base_of(format->name()), format->name(), format->points_2d().values(), 0
    };
    sample fourth = 0;
    for (const sample value : family.points) {
        fourth += value * value * value * value;
    }
    const sample turn = std::polar(2 / format->min_distance(),
                                   fourth.real() > 1 ? static_cast<float>(pi / 4) : 0.0F);
    double outermost = 0;
    for (sample& value : family.points) {
        value *= turn;
        outermost = std::max<double>(outermost, value.real());
    }
    if (shapeable && family.points.size() >= 16) {
        family.steepest = std::min(-std::log(rarest_level) / (outermost * outermost - 1),
                                   steepest_slope);
    }
    return family;
}

} // namespace

std::vector<double> format_family::law(double slope) const
{
    std::vector<double> weights;
    for (const sample value : points) {
        weights.push_back(std::exp(-slope * std::norm(value)));
    }
    const double sum = std::accumulate(weights.begin(), weights.end(), 0.0);
    for (double& weight : weights) {
        weight /= sum;
    }
    return weights;
}

double format_family::entropy(double slope) const
{
    double bits = 0;
    for (const double probability : law(slope)) {
        bits -= probability > 0 ? probability * std::log2(probability) : 0;
    }
    return bits;
}

double format_family::slope_for(double bits) const
{
    constexpr int halvings = 16;
    double slope = steepest / 2;
    for (int i = 2; i < halvings; ++i) {
        slope += std::ldexp(entropy(slope) > bits ? steepest : -steepest, -i);
    }
    return slope;
}

std::string format_family::name(double slope) const
{
    // People choose round values, and an estimate is good to about this many bits.
    constexpr double round_enough = 0.025;
    const double bits = entropy(slope);
    if (bits > entropy(0) - least_shaping) {
        return uniform;
    }
    const double tenths = std::round(10 * bits) / 10;
    std::ostringstream text;
    text.imbue(std::locale::classic());
    text << "pcs-" << base << '-'
         << (std::abs(bits - tenths) < round_enough ? tenths
                                                    : std::round(100 * bits) / 100);
    return text.str();
}

const std::vector<format_family>& format_families()
{
    static const std::vector<format_family> families = [] {
        std::vector<format_family> all;
        for (const char* base : { "qpsk",
                                  "8psk",
                                  "8qam",
                                  "16qam",
                                  "32qam",
                                  "64qam",
                                  "128qam",
                                  "256qam",
                                  "1024qam" }) {
            all.push_back(family_of(base, true));
        }
        for (const size_t order : apsk_orders) {
            for (const ring_ratios& ratios : standard_ring_ratios(order)) {
                all.push_back(family_of(apsk_name(ratios), false));
            }
        }
        std::stable_sort(all.begin(), all.end(), [](const auto& a, const auto& b) {
            return a.points.size() < b.points.size();
        });
        return all;
    }();
    return families;
}

std::string base_of(const std::string& name)
{
    const size_t first = name.find('-') + 1;
    const bool prefixed = name.rfind("pm-", 0) == 0 || name.rfind("pcs-", 0) == 0;
    return prefixed ? name.substr(first, name.find('-', first) - first) : name;
}

const format_family* family_with(const std::string& name)
{
    const std::vector<format_family>& families = format_families();
    const auto found =
        std::find_if(families.begin(), families.end(), [&](const format_family& family) {
            return family.uniform == name ||
                   (family.steepest > 0 && family.base == base_of(name));
        });
    return found == families.end() ? nullptr : &*found;
}

} // namespace gr::poltrack::dsp
