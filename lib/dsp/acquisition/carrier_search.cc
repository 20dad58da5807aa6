// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/carrier_search.h"

#include "dsp/equalizer/equalizer_solution.h"
#include "dsp/estimate/offset_search.h"
#include "dsp/estimate/spectrum.h"

namespace gr::poltrack::dsp {

namespace {

// In standard deviations. Noise reaches it in about one search in ten.
constexpr double least_line_height = 5;
// A richer model counts if its line is so many times as high, and so much higher still.
constexpr double richer_line_ratio = 1.1;
constexpr double richer_line_margin = 3;

bool is_plainly_higher(double height, double simpler)
{
    return height > richer_line_ratio * simpler + richer_line_margin;
}

} // namespace

std::optional<found_carrier> search_carrier(std::vector<std::vector<sample>> tones,
                                            unsigned harmonic,
                                            double range,
                                            bool steady)
{
    spectral_line line = strongest_line(tones, range * harmonic);
    chirp sweep{ line.frequency };
    double split = 0;
    if (!steady) {
        const chirp slanted =
            strongest_chirp(tones, range * harmonic, greatest_ramp * harmonic);
        const auto straightened = without_chirp(tones, slanted);
        const spectral_line rest =
            strongest_line(straightened, greatest_carrier_difference * harmonic);
        if (is_plainly_higher(rest.height, line.height)) {
            sweep = { slanted.frequency + rest.frequency, slanted.ramp };
            line = rest;
        }
    }
    if (!steady && tones.size() == 2) {
        tones = without_chirp(std::move(tones), sweep);
        const spectral_line x =
            strongest_line({ tones[0] }, greatest_carrier_difference * harmonic);
        const spectral_line y =
            strongest_line({ tones[1] }, greatest_carrier_difference * harmonic);
        const double height = (x.height + y.height) / std::sqrt(2.0);
        if (std::min(x.height, y.height) > least_line_height &&
            is_plainly_higher(height, line.height)) {
            sweep.frequency += (x.frequency + y.frequency) / 2;
            split = (x.frequency - y.frequency) / 2;
            line.height = height;
        }
    }
    if (!(line.height > least_line_height)) {
        return std::nullopt;
    }
    return found_carrier{ { sweep.frequency / harmonic, sweep.ramp / harmonic },
                          split / harmonic };
}

} // namespace gr::poltrack::dsp
