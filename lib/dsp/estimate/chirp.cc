// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/chirp.h"

#include "dsp/core/fourier_transform.h"
#include "dsp/simd/filter_kernels.h"

namespace gr::poltrack::dsp {

namespace {

// Phase noise blurs a line, so that longer spectra would not raise it.
constexpr size_t longest_chirp_span = 2048;
// Within one spectrum, a chirp may sweep over this many times its resolution.
constexpr double tolerated_sweep = 2.5;

//! The power spectra of each `span` entries, at twice their resolution.
std::vector<std::vector<float>>
spectrogram(const std::vector<std::vector<sample>>& series, size_t span)
{
    const size_t size = 2 * span;
    fourier_transform fft;
    std::vector<std::vector<float>> spectra(series[0].size() / span,
                                            std::vector<float>(size));
    for (size_t i = 0; i < spectra.size(); ++i) {
        for (const std::vector<sample>& values : series) {
            sample* in = fft.input(size);
            std::fill(std::copy_n(&values[i * span], span, in), in + size, 0);
            const sample* bins = fft.forward();
            for (size_t bin = 0; bin < size; ++bin) {
                spectra[i][bin] += std::norm(bins[bin]);
            }
        }
    }
    return spectra;
}

struct slanted_line {
    chirp sweep;
    double ramp_step; //!< between two that were tried
};

slanted_line strongest_slant(const std::vector<std::vector<sample>>& series,
                             size_t span,
                             double range,
                             double greatest_ramp)
{
    const std::vector<std::vector<float>> spectra = spectrogram(series, span);
    const auto size = static_cast<int64_t>(2 * span);
    const double middle = static_cast<double>(spectra.size() * span) / 2;
    const double step = 1 / (static_cast<double>(size) * middle);
    const auto slants = static_cast<int>(std::ceil(greatest_ramp / step));
    const auto last =
        std::min(static_cast<int64_t>(range * static_cast<double>(size)), size / 2 - 1);

    chirp best;
    float most = 0;
    std::vector<float> sums(static_cast<size_t>(2 * last + 1));
    // The least slant comes first, and so wins among equals.
    for (int i = 0; i <= 2 * slants; ++i) {
        const int slant = i % 2 == 0 ? i / 2 : -(i + 1) / 2;
        std::fill(sums.begin(), sums.end(), 0);
        for (size_t k = 0; k < spectra.size(); ++k) {
            const double time =
                (static_cast<double>(k) + 0.5) * static_cast<double>(span) - middle;
            const auto first = static_cast<size_t>(
                ((std::llround(slant * time / middle) - last) % size + size) % size);
            const size_t unwrapped = std::min(sums.size(), spectra[k].size() - first);
            std::transform(sums.data(),
                           sums.data() + unwrapped,
                           &spectra[k][first],
                           sums.data(),
                           std::plus<>());
            std::transform(sums.data() + unwrapped,
                           sums.data() + sums.size(),
                           spectra[k].data(),
                           sums.data() + unwrapped,
                           std::plus<>());
        }
        if (const auto peak = std::max_element(sums.begin(), sums.end()); *peak > most) {
            most = *peak;
            best = { static_cast<double>(peak - sums.begin() - last) /
                             static_cast<double>(size) -
                         slant * step * middle,
                     slant * step };
        }
    }
    return { best, step };
}

} // namespace

size_t chirp::steady_length() const
{
    // The phase then leaves its chord by 0.003 radians.
    constexpr double bend = 0.004;
    constexpr double longest = 1 << 20;
    return static_cast<size_t>(
        std::clamp(std::sqrt(bend / (std::abs(ramp) + 1e-30)), 16.0, longest));
}

void remove_chirp(const chirp& sweep, double time, dual_out samples, size_t n)
{
    const size_t piece = sweep.steady_length();
    for (size_t k = 0; k < n; k += piece) {
        const double first = time + static_cast<double>(k);
        const size_t count = std::min(piece, n - k);
        simd::mix(samples + k,
                  -2 * pi * sweep.cycles_until(first),
                  -2 * pi * sweep.at(first + static_cast<double>(count) / 2),
                  samples + k,
                  count);
    }
}

void turn_apart(double phase, double step, dual_in in, dual_out out, size_t n)
{
    const std::complex<double> advance = std::polar(1.0, step);
    std::complex<double> phasor = std::polar(1.0, phase);
    for (size_t k = 0; k < n; ++k, phasor *= advance) {
        out.x[k] = in.x[k] * sample(phasor);
        out.y[k] = in.y[k] * std::conj(sample(phasor));
    }
}

std::vector<std::vector<sample>> without_chirp(std::vector<std::vector<sample>> series,
                                               const chirp& sweep)
{
    std::vector<sample> spare(series.size() == 1 ? series[0].size() : 0);
    remove_chirp(
        sweep,
        0,
        { series[0].data(), series.size() == 1 ? spare.data() : series[1].data() },
        series[0].size());
    return series;
}

chirp strongest_chirp(std::vector<std::vector<sample>> series,
                      double range,
                      double greatest_ramp)
{
    constexpr size_t fewest_spectra = 3;
    size_t longest = longest_chirp_span;
    while (longest > 1 && fewest_spectra * longest > series[0].size()) {
        longest /= 2;
    }
    size_t span = longest;
    while (greatest_ramp * static_cast<double>(span * span) > tolerated_sweep) {
        span /= 2;
    }
    const auto [rough, ramp_step] = strongest_slant(series, span, range, greatest_ramp);
    if (span == longest) {
        return rough;
    }
    const chirp rest = strongest_slant(without_chirp(std::move(series), rough),
                                       longest,
                                       1 / static_cast<double>(span),
                                       2 * ramp_step)
                           .sweep;
    return { rough.frequency + rest.frequency, rough.ramp + rest.ramp };
}

} // namespace gr::poltrack::dsp
