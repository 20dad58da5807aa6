// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/core/checks.h"
#include "dsp/estimate/noise_estimator.h"
#include "ports.h"

#include <gnuradio/poltrack/soft_demapper.h>

namespace gr::poltrack {
namespace {

std::optional<dsp::simd::noise_powers> given_noise(const std::vector<double>& snr_db,
                                                   size_t polarizations)
{
    if (dsp::check_count("the number of values in snr_db",
                         static_cast<int64_t>(snr_db.size()),
                         0,
                         static_cast<int64_t>(polarizations)) == 0) {
        return std::nullopt;
    }
    // Above 60 dB, single precision would blur the ratios.
    const auto power = [](double decibels) {
        return static_cast<float>(
            std::pow(10, -dsp::check_range("snr_db", decibels, -30.0, 60.0) / 10));
    };
    return dsp::simd::noise_powers{ power(snr_db.front()), power(snr_db.back()) };
}

} // namespace

class soft_demapper_impl : public soft_demapper
{
public:
    soft_demapper_impl(const modulation& format,
                       const std::vector<double>& snr_db,
                       double limit,
                       size_t polarizations)
        : sync_interpolator("soft_demapper",
                            complex_ports(static_cast<int>(polarizations)),
                            io_signature::make(1, 1, sizeof(float)),
                            format.bits_per_symbol() * polarizations / 2),
          d_polarizations(polarizations),
          d_bits(*format.tables()),
          d_estimator(d_bits),
          d_given(given_noise(snr_db, d_polarizations)),
          d_limit(static_cast<float>(
              dsp::check_range<double>("limit",
                                       dsp::check_positive("limit", limit),
                                       0,
                                       dsp::simd::greatest_ratio)))
    {
    }

    int
    work(int n, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const dsp::dual_in in = first_and_last(inputs);
        process(in.x, in.y, static_cast<float*>(outputs[0]), n / bits_per_symbol());
        return n;
    }

    void
    process(const gr_complex* x, const gr_complex* y, float* ratios, size_t n) override
    {
        const guard lock(d_mutex);
        for (size_t done = 0; done < n;) {
            const dsp::dual_in in = dsp::as_pair({ x, y }, d_polarizations) + done;
            const size_t count = d_given ? n : std::min(n - done, d_estimator.room());
            demap(in, ratios + done * bits_per_symbol(), count);
            if (!d_given) {
                d_estimator.add(d_bits, in, count);
            }
            done += count;
        }
    }

    void reset() override
    {
        const guard lock(d_mutex);
        d_estimator = dsp::noise_estimator(d_bits);
    }

    unsigned bits_per_symbol() const override { return interpolation(); }

    std::pair<double, double> snr_db() const override
    {
        const guard lock(d_mutex);
        return { -10 * std::log10(noise()[0]), -10 * std::log10(noise()[1]) };
    }

    void set_snr_db(const std::vector<double>& snr_db) override
    {
        const guard lock(d_mutex);
        d_given = given_noise(snr_db, d_polarizations);
    }

private:
    dsp::simd::noise_powers noise() const
    {
        return d_given.value_or(d_estimator.noise());
    }

    // A single polarization has the first half of each symbol's ratios.
    void demap(dsp::dual_in in, float* ratios, size_t n)
    {
        if (d_polarizations == 2) {
            dsp::simd::log_likelihood_ratios(d_bits, noise(), d_limit, in, ratios, n);
            return;
        }
        constexpr size_t piece = 512; // keeps the ratios in the cache
        const size_t bits = bits_per_symbol();
        d_both.resize(2 * bits * piece);
        for (size_t done = 0; done < n; done += piece) {
            const size_t count = std::min(piece, n - done);
            dsp::simd::log_likelihood_ratios(
                d_bits, noise(), d_limit, in + done, d_both.data(), count);
            for (size_t k = 0; k < count; ++k) {
                std::copy_n(&d_both[2 * bits * k], bits, ratios + (done + k) * bits);
            }
        }
    }

    mutable std::mutex d_mutex;
    size_t d_polarizations;
    dsp::soft_bits d_bits;
    dsp::noise_estimator d_estimator;
    std::optional<dsp::simd::noise_powers> d_given;
    float d_limit;
    std::vector<float> d_both;
};

soft_demapper::sptr soft_demapper::make(const modulation& format,
                                        const std::vector<double>& snr_db,
                                        double limit,
                                        int64_t polarizations)
{
    return gnuradio::make_block_sptr<soft_demapper_impl>(
        format, snr_db, limit, dsp::check_polarizations(*format.tables(), polarizations));
}

} // namespace gr::poltrack
