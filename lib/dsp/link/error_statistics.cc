// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/link/error_statistics.h"

namespace gr::poltrack::dsp {

error_statistics error_statistics::since(const error_statistics& earlier) const
{
    error_statistics rest = *this;
    rest.symbols -= earlier.symbols;
    rest.errors -= earlier.errors;
    rest.bits -= earlier.bits;
    rest.bit_errors -= earlier.bit_errors;
    rest.slips -= earlier.slips;
    rest.unmatched -= earlier.unmatched;
    rest.squared_block_bit_errors -= earlier.squared_block_bit_errors;
    rest.blocks -= earlier.blocks;
    rest.squared_block_errors -= earlier.squared_block_errors;
    for (size_t p = 0; p < 2; ++p) {
        rest.error_energy[p] -= earlier.error_energy[p];
        rest.sent_energy[p] -= earlier.sent_energy[p];
        rest.polarization_errors[p] -= earlier.polarization_errors[p];
        rest.bias[p] -= earlier.bias[p];
    }
    return rest;
}

error_statistics error_statistics::of_one_copy() const
{
    error_statistics one = *this;
    one.bits /= 2;
    one.bit_errors /= 2;
    one.squared_block_bit_errors /= 4;
    return one;
}

std::pair<double, double> error_statistics::ser_interval() const
{
    return confidence_interval(
        errors,
        symbols,
        variance_inflation_of(errors, symbols, squared_block_errors, blocks));
}

std::pair<double, double> error_statistics::ber_interval() const
{
    return confidence_interval(
        bit_errors,
        bits,
        variance_inflation_of(bit_errors, bits, squared_block_bit_errors, blocks));
}

double variance_inflation_of(uint64_t errors,
                             uint64_t symbols,
                             uint64_t squares,
                             uint64_t groups)
{
    if (errors == 0 || errors >= symbols) {
        return 1;
    }
    const auto count = static_cast<double>(errors);
    const double observed =
        static_cast<double>(squares) - count * count / static_cast<double>(groups);
    return std::max(1.0, observed / (count * (1 - count / static_cast<double>(symbols))));
}

double error_statistics::signal_energy(size_t polarization) const
{
    const double sent = sent_energy[polarization];
    return sent > 0 ? std::norm(sent + bias[polarization]) / sent : 0;
}

double error_statistics::noise_energy(size_t polarization) const
{
    const double sent = sent_energy[polarization];
    return sent > 0 ? error_energy[polarization] - std::norm(bias[polarization]) / sent
                    : 0;
}

double error_statistics::snr_db(size_t polarization) const
{
    // Single precision cannot show more than about 150 dB.
    constexpr double least_noise_share = 1e-15;
    const double signal = signal_energy(polarization);
    return 10 * std::log10(signal / std::max(noise_energy(polarization),
                                             least_noise_share * signal));
}

std::pair<double, double>
confidence_interval(uint64_t errors, uint64_t symbols, double inflation)
{
    if (symbols == 0) {
        return { 0, 1 };
    }
    const double rate = static_cast<double>(errors) / static_cast<double>(symbols);
    constexpr double z = 1.96; // the normal quantile of a two-sided 95 %
    const double weight = z * z * inflation / static_cast<double>(symbols);
    const double half = std::sqrt(weight * (rate * (1 - rate) + weight / 4));
    return { std::clamp((rate + weight / 2 - half) / (1 + weight), 0.0, rate),
             std::clamp((rate + weight / 2 + half) / (1 + weight), rate, 1.0) };
}

} // namespace gr::poltrack::dsp
