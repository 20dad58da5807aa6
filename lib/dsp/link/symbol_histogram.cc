// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/link/symbol_histogram.h"

#include "dsp/modem/soft_bits.h"

namespace gr::poltrack::dsp {

void symbol_histogram::add(slicer& format, dual_in symbols, float gain, size_t n)
{
    const constellation& points = format.format();
    d_counts.resize(points.separable() ? points.points_2d().size() : points.size());
    for (size_t k = 0; k < n; ++k) {
        const symbol decided = format.decide(gain * symbols.x[k], gain * symbols.y[k]);
        if (points.separable()) {
            ++d_counts[decided[0]];
            ++d_counts[decided[1]];
        } else {
            ++d_counts[points.label_of(decided).value_or(0)];
        }
    }
    d_symbols += n;
}

double symbol_histogram::entropy(const constellation& format) const
{
    const double draws_in_symbol = format.separable() ? 2 : 1;
    const double draws = draws_in_symbol * static_cast<double>(d_symbols);
    const auto bins = static_cast<double>(d_counts.size());
    double bits = 0;
    double g = 0;
    for (size_t i = 0; i < d_counts.size(); ++i) {
        if (d_counts[i] > 0) {
            const double frequency = static_cast<double>(d_counts[i]) / draws;
            const double expected =
                format.probabilities().empty() ? 1 / bins : format.probabilities()[i];
            bits -= frequency * std::log2(frequency);
            g += 2 * draws * frequency * std::log(frequency / expected);
        }
    }
    // By chance G is chi-squared with a mean near `bins`, or twice that where Y repeats
    // X. It passes this bound less than once in 1e5.
    const double by_chance = 4 * bins + 40;
    return g > by_chance ? draws_in_symbol * bits : entropy_of(format);
}

} // namespace gr::poltrack::dsp
