// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/waveform/frequency_corrector.h"

#include "dsp/waveform/rates.h"

#include <gnuradio/fft/window.h>

namespace gr::poltrack::dsp {
namespace {

constexpr double offset_range = 0.15; // symbol rates
constexpr size_t spectrum_memory = 128;
constexpr size_t spectra_apart = 4; // in steady state, one in this many is taken

// The estimate's own jitter would be frequency noise to the tracker, so this much is let
// be.
constexpr double offset_slack = 0.002;

size_t spectrum_size(double sps)
{
    size_t size = 64;
    while (static_cast<double>(size) < 256 * sps) {
        size *= 2;
    }
    return size;
}

} // namespace

frequency_corrector::frequency_corrector(double symbol_rate, double sample_rate)
    : d_symbol_rate(symbol_rate),
      d_sps(oversampling(symbol_rate, sample_rate)),
      d_size(spectrum_size(d_sps)),
      d_fft(static_cast<int>(d_size)),
      d_window(fft::window::hann(static_cast<int>(d_size))),
      d_power(d_size)
{
    set_shape({ spectra_apart * d_size, 0, spectrum_memory * d_size });
}

void frequency_corrector::add_spectrum(dual_in in, double weight)
{
    for (double& power : d_power) {
        power *= 1 - weight;
    }
    for (size_t p = 0; p < 2; ++p) {
        double energy = 0;
        for (size_t k = 0; k < d_size; ++k) {
            d_fft.get_inbuf()[k] = in[p][k] * d_window[k];
            energy += std::norm(in[p][k] * d_window[k]);
        }
        d_fft.execute();
        // Each spectrum counts alike, so that a burst cannot outweigh the rest.
        const double scale = energy > 0 ? weight / energy : 0;
        for (size_t bin = 0; bin < d_size; ++bin) {
            d_power[bin] +=
                scale * std::norm(std::complex<double>(d_fft.get_outbuf()[bin]));
        }
    }
}

double frequency_corrector::centre() const
{
    const auto size = static_cast<double>(d_size);
    const auto level = [&](double frequency) {
        const double bin = frequency / d_sps * size + size;
        const auto below = static_cast<size_t>(bin);
        const double share = bin - static_cast<double>(below);
        return std::log((1 - share) * d_power[below % d_size] +
                        share * d_power[(below + 1) % d_size] + 1e-12);
    };
    constexpr int steps = 300;
    double sum = 0;
    double most = 0;
    double best = 0;
    for (int step = -steps; step <= steps; ++step) {
        const double frequency = offset_range * step / steps;
        sum += level(frequency + 0.5) - level(frequency - 0.5);
        if (sum > most) {
            most = sum;
            best = frequency + offset_range / steps / 2;
        }
    }
    return best;
}

void frequency_corrector::train(dual_in in, size_t n)
{
    for (size_t count = 0; count == 0 || count < n / d_size; ++count) {
        add_spectrum(in + count * d_size, 1 / static_cast<double>(count + 1));
    }
    d_offset = d_target = centre();
    d_rotators = {};
    d_blocks = 0;
}

void frequency_corrector::run(dual_in in, size_t n)
{
    add_spectrum(in, 1.0 / spectrum_memory);
    if (++d_blocks % 8 == 0) {
        const double estimate = centre();
        d_target = std::clamp(d_target, estimate - offset_slack, estimate + offset_slack);
    }
    d_offset += (d_target - d_offset) / 16;

    const dual_out out = emit(n);
    for (size_t p = 0; p < 2; ++p) {
        d_rotators[p].set_phase_incr(sample(std::polar(1.0, -2 * pi * d_offset / d_sps)));
        d_rotators[p].rotateN(out[p], in[p], static_cast<int>(n));
    }
}

} // namespace gr::poltrack::dsp
