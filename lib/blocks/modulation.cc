// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/core/checks.h"
#include "dsp/modem/formats.h"

#include <gnuradio/poltrack/modulation.h>

namespace gr::poltrack {
namespace {

modulation from_stock(const digital::constellation_sptr& stock,
                      const std::vector<double>& probabilities)
{
    if (!stock) {
        throw std::invalid_argument("format must not be a null constellation");
    }
    const std::vector<gr_complex> values = stock->points();
    if (dsp::check_count("the dimensionality of format", stock->dimensionality(), 1, 2) ==
        1) {
        return { values, probabilities };
    }
    std::vector<modulation::point> points;
    for (size_t i = 0; i + 1 < values.size(); i += 2) {
        points.push_back({ values[i], values[i + 1] });
    }
    return { points, probabilities };
}

} // namespace

modulation::modulation(const std::string& name, const std::vector<double>& probabilities)
    : d_tables(dsp::named_format(name, probabilities))
{
}

modulation::modulation(const std::vector<gr_complex>& points,
                       const std::vector<double>& probabilities)
    : d_tables(std::make_shared<dsp::constellation>(points, probabilities, "custom"))
{
}

modulation::modulation(const std::vector<point>& points,
                       const std::vector<double>& probabilities)
    : d_tables(std::make_shared<dsp::constellation>(points, probabilities, "custom"))
{
}

modulation::modulation(const digital::constellation_sptr& constellation,
                       const std::vector<double>& probabilities)
    : modulation(from_stock(constellation, probabilities))
{
}

std::string modulation::name() const { return d_tables->name(); }

std::vector<modulation::point> modulation::points() const
{
    std::vector<point> all(d_tables->size());
    for (uint32_t label = 0; label < all.size(); ++label) {
        all[label] = (*d_tables)[label];
    }
    return all;
}

std::vector<double> modulation::probabilities() const
{
    std::vector<double> all(d_tables->size());
    for (uint32_t label = 0; label < all.size(); ++label) {
        all[label] = d_tables->probability(label);
    }
    return all;
}

unsigned modulation::bits_per_symbol() const { return d_tables->bits_per_symbol(); }

} // namespace gr::poltrack
