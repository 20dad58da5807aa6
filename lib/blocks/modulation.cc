// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/core/checks.h"
#include "dsp/modem/formats.h"

#include <gnuradio/poltrack/modulation.h>

namespace gr::poltrack {
namespace {

//! The index of each label's point. The stock modulator sends point map[label].
std::vector<size_t> symbol_map(digital::constellation& stock)
{
    std::vector<size_t> plain(stock.arity());
    std::iota(plain.begin(), plain.end(), 0);
    const std::vector<int> code = stock.pre_diff_code();
    if (!stock.apply_pre_diff_code() || code.empty()) {
        return plain;
    }
    // With dimensionality 2, GNU Radio asks for twice as many entries as it uses.
    std::vector<size_t> map(code.begin(), code.end());
    map.resize(std::min(map.size(), plain.size()));
    std::vector<size_t> sorted = map;
    std::sort(sorted.begin(), sorted.end());
    if (sorted != plain) {
        throw std::invalid_argument("the symbol map of format must name each point once");
    }
    return map;
}

//! Each probability stays with its point, or with its pair of 2D points.
std::vector<double> by_label(const std::vector<double>& probabilities,
                             const std::vector<size_t>& map)
{
    const size_t n = map.size();
    std::vector<double> ordered = probabilities;
    if (ordered.size() == n || ordered.size() == n * n) {
        for (size_t label = 0; label < ordered.size(); ++label) {
            const size_t row = ordered.size() == n ? 0 : map[label / n];
            ordered[label] = probabilities[row * n + map[label % n]];
        }
    }
    return ordered;
}

modulation from_stock(const digital::constellation_sptr& stock,
                      const std::vector<double>& probabilities)
{
    if (!stock) {
        throw std::invalid_argument("format must not be a null constellation");
    }
    const std::vector<gr_complex> values = stock->points();
    const size_t dimensions =
        dsp::check_count("the dimensionality of format", stock->dimensionality(), 1, 2);
    const std::vector<size_t> map = symbol_map(*stock);
    std::vector<gr_complex> points_2d;
    std::vector<modulation::point> points_4d;
    for (const size_t index : map) {
        if (dimensions == 1) {
            points_2d.push_back(values.at(index));
        } else {
            points_4d.push_back({ values.at(2 * index), values.at(2 * index + 1) });
        }
    }
    return dimensions == 1 ? modulation(points_2d, by_label(probabilities, map))
                           : modulation(points_4d, by_label(probabilities, map));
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
