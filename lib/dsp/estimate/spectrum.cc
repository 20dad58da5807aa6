// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/spectrum.h"

#include "dsp/core/dual_record.h"
#include "dsp/core/fourier_transform.h"

#include <numeric>

namespace gr::poltrack::dsp {
namespace {

constexpr double least_bins_a_symbol_rate = 256;

// Band centres are tried this far apart, in symbol rates.
constexpr double centre_step = 0.0005;

size_t periodogram_size(double sps)
{
    size_t size = 64;
    while (static_cast<double>(size) < least_bins_a_symbol_rate * sps) {
        size *= 2;
    }
    return size;
}

//! The log of a periodic spectrum, at any frequency in symbol rates.
class log_spectrum
{
public:
    log_spectrum(const std::vector<double>& power, double sps)
        : d_bins_a_symbol_rate(static_cast<double>(power.size()) / sps), d_integral{ 0 }
    {
        for (const double value : power) {
            d_integral.push_back(d_integral.back() + std::log(value + 1e-12));
        }
    }

    double mean(double from, double to) const
    {
        return (integral(to) - integral(from)) / ((to - from) * d_bins_a_symbol_rate);
    }

    double band_level(double centre) const { return mean(centre - 0.5, centre + 0.5); }

    //! By how much the band stands above its surroundings, on its weaker side.
    double edge_contrast(double centre) const
    {
        const double upper =
            mean(centre + 0.3, centre + 0.45) - mean(centre + 0.5, centre + 0.58);
        const double lower =
            mean(centre - 0.45, centre - 0.3) - mean(centre - 0.58, centre - 0.5);
        return std::min(upper, lower);
    }

    double best_centre(double guess, double range) const
    {
        const auto steps = static_cast<int>(range / centre_step);
        double best = guess;
        double most = band_level(guess);
        for (int step = -steps; step <= steps; ++step) {
            const double centre = guess + step * centre_step;
            if (const double level = band_level(centre); level > most + 1e-12) {
                most = level;
                best = centre;
            }
        }
        return best;
    }

private:
    double integral(double frequency) const
    {
        const auto size = static_cast<double>(d_integral.size() - 1);
        const double bin = frequency * d_bins_a_symbol_rate + 0.5;
        const double periods = std::floor(bin / size);
        const double inside = bin - periods * size;
        const size_t below = std::min(static_cast<size_t>(inside), d_integral.size() - 2);
        return periods * d_integral.back() + d_integral[below] +
               (inside - static_cast<double>(below)) *
                   (d_integral[below + 1] - d_integral[below]);
    }

    double d_bins_a_symbol_rate;
    std::vector<double> d_integral;
};

} // namespace

struct power_spectrum::transform {
    fourier_transform fft;
    std::vector<float> window;
    dual_record frame;
    std::vector<sample> windowed;
    std::vector<sample> bins;
};

power_spectrum::power_spectrum(double sps, double omitted)
    : d_sps(sps),
      d_omitted(omitted),
      d_power(periodogram_size(sps)),
      d_transform(std::make_unique<transform>())
{
    correct({}, {});
    d_transform->frame = dual_record(size());
    d_transform->windowed.resize(size());
    d_transform->window = hann_window(size());
}

power_spectrum::~power_spectrum() = default;

void power_spectrum::correct(const point& dc, const std::array<double, 2>& skews)
{
    d_dc = dc;
    for (size_t p = 0; p < 2; ++p) {
        d_advances[p].resize(size());
        for (size_t bin = 0; bin < size(); ++bin) {
            const double frequency = std::remainder(
                static_cast<double>(bin) / static_cast<double>(size()), 1.0);
            d_advances[p][bin] = sample(std::polar(
                1.0, pi * (frequency + std::copysign(d_omitted, frequency)) * skews[p]));
        }
    }
}

void power_spectrum::add(const dual_view& in, int64_t first, double weight)
{
    auto& [fft, window, frame, windowed, bins] = *d_transform;
    in.copy(first, size(), frame.data());
    std::vector<double> power(size());
    for (size_t p = 0; p < 2; ++p) {
        for (size_t k = 0; k < size(); ++k) {
            windowed[k] = (frame.data()[p][k] - d_dc[p]) * window[k];
        }
        fft.forward(bins, windowed);
        d_tributaries[p].resize(size() / 2);
        for (size_t bin = 1; bin < size() / 2; ++bin) {
            const sample image = std::conj(bins[size() - bin]);
            const std::complex<double> i(std::conj(d_advances[p][bin]) *
                                         (bins[bin] + image));
            const std::complex<double> q(d_advances[p][bin] * (bins[bin] - image));
            auto& [cross, both] = d_tributaries[p][bin];
            cross += weight * (i * std::conj(q) - cross);
            both += weight * ((std::norm(i) + std::norm(q)) / 2 - both);
        }
        for (size_t bin = 0; bin < size(); ++bin) {
            const sample advance = d_advances[p][bin];
            const sample image = std::conj(bins[(size() - bin) & (size() - 1)]);
            power[bin] += std::norm(std::complex<double>(
                advance.real() * bins[bin] - sample(0, advance.imag()) * image));
        }
    }
    // Each periodogram counts alike, so that a burst cannot outweigh the rest.
    const double energy = std::accumulate(power.begin(), power.end(), 0.0);
    const double scale = energy > 0 ? static_cast<double>(size()) / energy : 0;
    for (size_t bin = 0; bin < size(); ++bin) {
        d_power[bin] += weight * (scale * power[bin] - d_power[bin]);
    }
}

void power_spectrum::measure(const dual_view& in)
{
    for (size_t count = 0; count == 0 || (count + 2) * size() / 2 <= in.size(); ++count) {
        add(in,
            static_cast<int64_t>(count * size() / 2),
            1 / static_cast<double>(count + 1));
    }
}

double power_spectrum::centre_near(double guess, double range) const
{
    guess = centre_step * std::round(guess / centre_step); // Guesses that are near agree.

    // A stronger neighbour makes the level rise towards the end of the range, so a peak
    // inside it comes first.
    constexpr double peak_width = 0.03;
    const log_spectrum levels(d_power, d_sps);
    std::optional<double> best;
    const auto steps = static_cast<int>(range / peak_width);
    for (int step = -steps; step <= steps; ++step) {
        const double around = guess + step * peak_width;
        const double peak = levels.best_centre(around, peak_width);
        if (std::abs(peak - around) < 0.7 * peak_width &&
            (!best || levels.band_level(peak) > levels.band_level(*best))) {
            best = peak;
        }
    }
    return best ? *best : levels.best_centre(guess, range);
}

double power_spectrum::skew_left(size_t polarization, double range) const
{
    constexpr double least_coherence = 0.55; // beyond any quadrature error
    constexpr double least_width = 0.08; // of the coherent bins together, in symbol rates
    constexpr double step = 0.01;
    // The square has the same sign whichever side of the spectrum has the power.
    const double bin_width = d_sps / static_cast<double>(size());
    std::vector<std::pair<double, std::complex<double>>> squares;
    for (size_t bin = 1; bin < size() / 2; ++bin) {
        const auto& [cross, both] = d_tributaries[polarization][bin];
        if (std::abs(cross) > least_coherence * both) {
            squares.emplace_back(static_cast<double>(bin) * bin_width + d_omitted * d_sps,
                                 cross * cross / std::norm(cross));
        }
    }
    const auto count = static_cast<double>(squares.size());
    if (count * bin_width < least_width) {
        return 0;
    }
    const auto steps = static_cast<int>(range / step);
    std::vector<double> agreement(2 * static_cast<size_t>(steps) + 1);
    for (auto [frequency, term] : squares) {
        const std::complex<double> advance = std::polar(1.0, -4 * pi * frequency * step);
        term *= std::polar(1 / count, 4 * pi * frequency * step * steps);
        for (double& sum : agreement) {
            sum += term.real();
            term *= advance;
        }
    }
    // The peaks of a narrow band are nearly alike, and the least skew then counts.
    constexpr double plain = 0.7;
    constexpr double better = 0.04;
    int best = 0;
    for (int distance = 1; distance < steps; ++distance) {
        for (const int place : { distance, -distance }) {
            const double* at = &agreement[steps + place];
            if (at[0] >=
                std::max({ at[-1], at[1], plain, agreement[steps + best] + better })) {
                best = place;
            }
        }
    }
    return best * step;
}

double power_spectrum::centre(bool real) const
{
    constexpr double as_strong = 1.4;      // 6 dB, as a difference of logarithms
    constexpr double least_contrast = 0.3; // 1.3 dB
    constexpr double spacing = 0.25;       // of the guesses from which peaks are sought

    const log_spectrum levels(d_power, d_sps);
    // A real signal whose band covers zero frequency is on no carrier.
    if (real &&
        levels.mean(-0.2, 0.2) >
            levels.band_level(levels.best_centre(0, d_sps / 2)) - least_contrast) {
        return 0;
    }
    const double middle = real ? d_sps / 4 : 0;
    const double range = real ? std::max(d_sps / 4 - 0.45, 0.0) : d_sps / 2;
    const double strongest = levels.best_centre(middle, range);
    const double least_level = levels.band_level(strongest) - as_strong;
    for (int step = 0; !real && spacing * step < std::abs(strongest) - 0.5; ++step) {
        for (const double guess : { spacing * step, -spacing * step }) {
            const double peak = levels.best_centre(guess, spacing);
            if (std::abs(peak - guess) < 0.9 * spacing &&
                std::abs(peak - strongest) > 0.9 &&
                levels.band_level(peak) > least_level &&
                levels.edge_contrast(peak) > least_contrast) {
                return peak;
            }
        }
    }
    return strongest;
}

spectral_peak highest_peak(const std::vector<double>& power, double range)
{
    const auto size = static_cast<int>(power.size());
    const auto at = [&](int bin) { return power[(bin + size) % size]; };
    const auto last = static_cast<int>(std::min(range, 0.5) * size);
    int peak = 0;
    for (int bin = -last; bin <= last; ++bin) {
        peak = at(bin) > at(peak) ? bin : peak;
    }
    const double bend = 2 * at(peak) - at(peak - 1) - at(peak + 1);
    const double between =
        bend > 0 ? std::clamp((at(peak + 1) - at(peak - 1)) / (2 * bend), -0.5, 0.5) : 0;
    return { (peak + between) / size, at(peak) };
}

spectral_line strongest_line(const std::vector<std::vector<sample>>& series, double range)
{
    // Phase noise blurs a line, so that longer periodograms would not raise it.
    constexpr size_t span = 2048;
    constexpr int size = 2 * span;
    fourier_transform fft;
    std::vector<sample> padded(size);
    std::vector<sample> bins;
    std::vector<double> power(size);
    double count = 0;
    for (const std::vector<sample>& values : series) {
        for (size_t first = 0; first < values.size(); first += span) {
            const size_t n = std::min(span, values.size() - first);
            std::fill(std::copy_n(&values[first], n, padded.begin()), padded.end(), 0);
            fft.forward(bins, padded);
            for (size_t bin = 0; bin < power.size(); ++bin) {
                power[bin] += std::norm(bins[bin]);
            }
            count += static_cast<double>(n) / span;
        }
    }
    const auto [frequency, highest] = highest_peak(power, range);
    const double mean = std::accumulate(power.begin(), power.end(), 1e-30) / size;
    return { frequency,
             std::sqrt(std::max(highest - mean, 0.0) / count) / span,
             (highest / mean - 1) * std::sqrt(count) };
}

} // namespace gr::poltrack::dsp
