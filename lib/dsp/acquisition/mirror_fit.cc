// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/mirror_fit.h"

#include "dsp/core/fourier_transform.h"
#include "dsp/estimate/spectrum.h"
#include "dsp/simd/array_kernels.h"

#include <numeric>

namespace gr::poltrack::dsp {

dual_record
undone_alike(const dual_record& samples, const jones& response, const carrier_path& path)
{
    constexpr size_t span = 2 * carrier_path::phase_span;
    dual_record undone(samples.size(), samples.margin());
    const auto margin = static_cast<int64_t>(samples.margin());
    for (size_t k = 0; k < samples.size(); k += span) {
        // The margins go with the spans next to them.
        const int64_t first = k == 0 ? -margin : static_cast<int64_t>(k);
        const int64_t end =
            static_cast<int64_t>(k + span) + (k + span < samples.size() ? 0 : margin);
        simd::transform(product(path.matrix_at(k / 2), response),
                        moved(samples.data(), first),
                        moved(undone.data(), first),
                        static_cast<size_t>(end - first));
    }
    return undone;
}

void mirror_fit::correct(const mirror_solution& mirror,
                         const jones& response,
                         const carrier_path& path,
                         dual_out symbols)
{
    d_undone = undone_alike(d_samples, response, path);
    d_correction = mirror.taps.apply(d_undone.view());
    conjugate(d_correction.data(), d_correction.data(), d_correction.size());
    simd::add(d_correction.data(), symbols, d_correction.size());
}

void mirror_fit::learn(mirror_solution& mirror, const dual_record& errors, float step)
{
    if (!d_regression) {
        d_regression.emplace(d_undone, mirror.taps.greatest_reach());
    }
    dual_record conjugated(errors.size());
    conjugate(errors.data(), conjugated.data(), errors.size());
    d_regression->step(d_undone, conjugated.data(), step, mirror.taps);
    mirror.autocorrelation = d_regression->autocorrelation();
    mirror.fitted_symbols = errors.size();
}

mirror_moments mirror_fit::moments(dual_in symbols) const
{
    mirror_moments found;
    found.add(d_correction.data(), symbols, d_undone.data(), d_correction.size());
    return found;
}

// This is the cross-ambiguity function, summed over the pairs of polarizations.
std::optional<mirror_place>
find_mirror(const dual_record& undone, const dual_record& errors, int64_t reach)
{
    // Sums over so many symbols leave a range of 0.03 symbol rates to either side.
    constexpr size_t group = 16;
    // Noise has so many times its mean less than once in 1e10 cells, even in one pair.
    constexpr double plain_peak = 23;
    constexpr double plain_peak_of_four = 8.5;
    const size_t n = errors.size();
    dual_record symbols(n, static_cast<size_t>(reach));
    for (size_t k = 0; k < n; ++k) {
        symbols.data().x[k] = std::conj(undone.data().x[2 * k]);
        symbols.data().y[k] = std::conj(undone.data().y[2 * k]);
    }
    const bool dual = simd::energies(errors.data(), n)[1] > 0;
    size_t size = 1;
    while (size < 2 * n / group) {
        size *= 2;
    }
    fourier_transform fft;
    std::vector<jones> sums(n / group);
    std::optional<mirror_place> best;
    double highest = dual ? plain_peak_of_four : plain_peak;
    // The nearest lags come first, and none beyond a peak's neighbours.
    for (int64_t step = 0;
         step <= 2 * (best ? std::min(std::abs(best->lag) + 2, reach) : reach);
         ++step) {
        const int64_t lag = step % 2 == 1 ? (step + 1) / 2 : -step / 2;
        for (size_t i = 0; i < sums.size(); ++i) {
            sums[i] = simd::outer_sum(
                errors.data() + i * group, moved(symbols.data(), lag) + i * group, group);
        }
        std::vector<double> power(size);
        for (size_t pair = 0; pair < (dual ? 4 : 1); ++pair) {
            sample* in = fft.input(size);
            std::fill(std::transform(sums.begin(),
                                     sums.end(),
                                     in,
                                     [&](const jones& sum) { return sum[pair]; }),
                      in + size,
                      0);
            const sample* bins = fft.forward();
            for (size_t bin = 0; bin < size; ++bin) {
                power[bin] += bins[bin].real() * bins[bin].real() +
                              bins[bin].imag() * bins[bin].imag();
            }
        }
        const spectral_peak peak = highest_peak(power, 0.5);
        const double mean = std::accumulate(power.begin(), power.end(), 1e-300) /
                            static_cast<double>(size);
        if (peak.power > highest * mean) {
            highest = peak.power / mean;
            best = { peak.frequency / group, lag };
        }
    }
    return best;
}

} // namespace gr::poltrack::dsp
