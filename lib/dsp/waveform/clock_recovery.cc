// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/waveform/clock_recovery.h"

#include "dsp/waveform/filter_design.h"
#include "dsp/waveform/rates.h"

namespace gr::poltrack::dsp {
namespace {

// One measurement in this many symbols tells offsets apart up to 490 ppm.
constexpr double measured_symbols = 512;
constexpr size_t clock_training_blocks = 64;
constexpr double clock_gain = 1.0 / 12;
constexpr size_t fractions = 256;

size_t whole_vectors(double length)
{
    return 16 * static_cast<size_t>(std::ceil(length / 16));
}

} // namespace

clock_recovery::clock_recovery(double symbol_rate, double sample_rate, double rolloff)
    : d_sps(oversampling(symbol_rate, sample_rate, rolloff)),
      d_block_symbols(std::round(measured_symbols * d_sps) / d_sps),
      d_edge_length(whole_vectors(3 / std::min(rolloff, 0.2) * d_sps)),
      d_edge_weights(2 * d_edge_length),
      d_length(whole_vectors(std::min(4 / (1.001 - (1 + rolloff) / d_sps), 96.0))),
      d_table((fractions + 1) * d_length)
{
    for (size_t i = 0; i < d_edge_length; ++i) {
        const auto time = static_cast<double>(i);
        const double window =
            std::pow(std::sin(pi * (time + 0.5) / static_cast<double>(d_edge_length)), 2);
        d_edge_weights[i] = static_cast<float>(window * std::cos(pi * time / d_sps));
        d_edge_weights[d_edge_length + i] =
            static_cast<float>(window * std::sin(pi * time / d_sps));
    }
    const double half = static_cast<double>(d_length) / 2;
    for (size_t fraction = 0; fraction <= fractions; ++fraction) {
        for (size_t i = 0; i < d_length; ++i) {
            const double distance = static_cast<double>(i) - (half - 1) -
                                    static_cast<double>(fraction) / fractions;
            d_table[fraction * d_length + i] =
                static_cast<float>(interpolating_weight(distance, half));
        }
    }
    const auto samples = static_cast<size_t>(std::lround(measured_symbols * d_sps));
    set_shape(
        { samples, samples + d_edge_length + d_length, clock_training_blocks * samples });
}

void clock_recovery::weigh(dual_in in, size_t length, dual_out out)
{
    if (!d_jobs.empty()) {
        d_rows.load(in,
                    d_jobs.front().first,
                    d_jobs.back().first + static_cast<std::ptrdiff_t>(length));
        d_rows.weigh(d_jobs.data(), length, out, d_jobs.size());
    }
}

// exp(4 pi i timing) about the end of a block, or zero without a signal.
std::complex<double> clock_recovery::tone(dual_in block_start, double nominal)
{
    using wide_sample = std::complex<double>;
    d_jobs.clear();
    for (size_t centre = block() / 2; centre < 3 * block() / 2;
         centre += d_edge_length / 2) {
        const auto first = static_cast<std::ptrdiff_t>(centre) -
                           static_cast<std::ptrdiff_t>(d_edge_length / 2);
        d_jobs.push_back({ first, d_edge_weights.data() });
        d_jobs.push_back({ first, &d_edge_weights[d_edge_length] });
    }
    d_edges.resize(2 * d_jobs.size());
    const dual_out edges{ d_edges.data(), &d_edges[d_jobs.size()] };
    weigh(block_start, d_edge_length, edges);

    std::array<wide_sample, 4> sums{};
    const sample i(0, 1);
    for (size_t k = 0; k < d_jobs.size(); k += 2) {
        const wide_sample clock = std::polar(
            1.0, -2 * pi * (nominal + static_cast<double>(d_jobs[k].first) / d_sps));
        for (size_t entry = 0; entry < sums.size(); ++entry) {
            const sample* upper = edges[entry / 2] + k;
            const sample* lower = edges[entry % 2] + k;
            sums[entry] += clock * wide_sample(upper[0] - i * upper[1]) *
                           wide_sample(std::conj(lower[0] + i * lower[1]));
        }
    }
    const wide_sample det = sums[0] * sums[3] - sums[1] * sums[2];
    return std::isnormal(std::abs(det)) ? det / std::abs(det) : 0;
}

void clock_recovery::train(dual_in in, size_t n)
{
    std::vector<std::complex<double>> tones(n / block());
    for (size_t b = 0; b < tones.size(); ++b) {
        tones[b] = tone(in + b * block(), static_cast<double>(b) * d_block_symbols);
    }
    constexpr int candidates = 1024;
    std::complex<double> best = 0;
    d_drift = 0;
    for (int candidate = -candidates; candidate < candidates; ++candidate) {
        const std::complex<double> back = std::polar(1.0, -pi * candidate / candidates);
        std::complex<double> sum = 0;
        for (auto measured = tones.rbegin(); measured != tones.rend(); ++measured) {
            sum = (sum + *measured) * back;
        }
        if (std::norm(sum) > std::norm(best)) {
            best = sum;
            d_drift = candidate / (4.0 * candidates);
        }
    }
    d_coherence =
        tones.size() < 4 ? 0 : std::abs(best) / static_cast<double>(tones.size());
    d_drift = following() ? d_drift : 0; // the nominal rate is a better guess than noise
    d_trained_blocks = std::max<size_t>(tones.size(), 1);
    d_nominal = 0;
    d_timing = std::arg(best) / (4 * pi);
    d_next = -d_timing; // up to a quarter symbol early
    d_blocks = 0;
}

void clock_recovery::run(dual_in in, size_t n)
{
    const std::complex<double> error =
        tone(in, d_nominal) * std::polar(1.0, -4 * pi * (d_timing + d_drift));
    const double miss = following() ? error.imag() / (4 * pi) : 0;
    const double change = d_drift + clock_gain * miss;
    resample(in, n, d_block_symbols + change);

    d_nominal = std::remainder(d_nominal + d_block_symbols, 1.0);
    d_timing = std::remainder(d_timing + change, 1.0);
    d_drift += clock_gain * clock_gain / 4 * miss;
    d_coherence += (error.real() - d_coherence) / 32;
    if (++d_blocks >= clock_training_blocks && !following()) {
        retrain();
    }
}

// `advance` is the number of symbols in a whole block.
void clock_recovery::resample(dual_in in, size_t n, double advance)
{
    const double samples_per_symbol = static_cast<double>(block()) / advance;
    const auto count = static_cast<size_t>(std::max(
        0.0, std::ceil(2 * (static_cast<double>(n) / samples_per_symbol - d_next))));
    d_jobs.resize(count);
    for (size_t k = 0; k < count; ++k) {
        // A block is added and taken off again, so that truncation rounds down, and half
        // a
        // fraction, so that it rounds to the nearest.
        const double time = (d_next + static_cast<double>(k) / 2) * samples_per_symbol +
                            (static_cast<double>(block()) + 0.5 / fractions);
        const auto fine = static_cast<size_t>(static_cast<int64_t>(time * fractions));
        d_jobs[k] = { static_cast<std::ptrdiff_t>(fine / fractions) -
                          static_cast<std::ptrdiff_t>(block() + d_length / 2 - 1),
                      &d_table[fine % fractions * d_length] };
    }
    weigh(in, d_length, emit(count));
    d_next += static_cast<double>(count) / 2 - advance;
}

} // namespace gr::poltrack::dsp
