// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/clock_recovery.h"

#include "dsp/core/dual_record.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {
namespace {

// One measurement in this many symbols tells offsets apart up to 490 ppm.
constexpr double measured_symbols = 512;
constexpr size_t clock_training_blocks = 64;

// This share of a measured error is corrected, and the loop is critically damped.
constexpr double clock_gain = 1.0 / 12;

// The coherence is the mean cosine of the tone's error over this many blocks. Below the
// least, the tone is taken for noise.
constexpr double coherence_memory = 32;
constexpr double least_clock_coherence = 0.35;

} // namespace

clock_recovery::clock_recovery(double symbol_rate, double sample_rate, double rolloff)
    : d_sps(oversampling(symbol_rate, sample_rate, rolloff)),
      d_block_symbols(std::round(measured_symbols * d_sps) / d_sps),
      d_edges(d_sps, rolloff),
      d_interpolator((1 + rolloff) / 2 / d_sps)
{
    const auto samples = static_cast<size_t>(std::lround(measured_symbols * d_sps));
    set_shape({ samples,
                samples + d_edges.length() + d_interpolator.reach(),
                clock_training_blocks * samples });
}

bool clock_recovery::following() const { return d_coherence > least_clock_coherence; }

// Few measurements can agree by chance, so they must agree better.
bool clock_recovery::locked() const
{
    constexpr double chance_deviations = 3.2;
    constexpr double plain_coherence = 0.93;
    const double chance =
        chance_deviations / std::sqrt(static_cast<double>(d_trained_blocks));
    return d_coherence > std::clamp(chance, least_clock_coherence, plain_coherence);
}

// exp(4 pi i timing) about the end of a block, or zero without a signal.
std::complex<double>
clock_recovery::tone(const dual_view& in, size_t start, double nominal)
{
    const int64_t first =
        (static_cast<int64_t>(block()) - static_cast<int64_t>(d_edges.length())) / 2;
    const jones mean = edge_correlation(d_edges.measure(
        in.part(static_cast<int64_t>(start) + first, block() + d_edges.length()),
        nominal + static_cast<double>(first) / d_sps));
    using wide = std::complex<double>;
    const wide det = wide(mean[0]) * wide(mean[3]) - wide(mean[1]) * wide(mean[2]);
    return std::isnormal(std::abs(det)) ? det / std::abs(det) : 0;
}

void clock_recovery::train(const dual_view& in)
{
    std::vector<std::complex<double>> tones(in.size() / block());
    for (size_t b = 0; b < tones.size(); ++b) {
        tones[b] = tone(in, b * block(), static_cast<double>(b) * d_block_symbols);
    }
    const phasor_fit fit = fit_rotation(tones);
    // The first tone belongs to the end of the first block.
    const std::complex<double> best = fit.sum * std::polar(1.0, -2 * pi * fit.step);
    d_drift = fit.step / 2;
    d_coherence =
        tones.size() < 4 ? 0 : std::abs(best) / static_cast<double>(tones.size());
    d_drift = following() ? d_drift : 0; // the nominal rate is a better guess than noise
    d_trained_blocks = std::max<size_t>(tones.size(), 1);
    d_nominal = 0;
    d_timing = std::arg(best) / (4 * pi);
    d_next = -d_timing; // up to a quarter symbol early
    d_blocks = 0;
}

void clock_recovery::run(const dual_view& in)
{
    const std::complex<double> error =
        tone(in, 0, d_nominal) * std::polar(1.0, -4 * pi * (d_timing + d_drift));
    const double miss = following() ? error.imag() / (4 * pi) : 0;
    const double change = d_drift + clock_gain * miss;
    resample(in, d_block_symbols + change);

    d_nominal = std::remainder(d_nominal + d_block_symbols, 1.0);
    d_timing = std::remainder(d_timing + change, 1.0);
    d_drift += clock_gain * clock_gain / 4 * miss;
    d_coherence += (error.real() - d_coherence) / coherence_memory;
    if (++d_blocks >= clock_training_blocks && !following()) {
        retrain();
    }
}

// `advance` is the number of symbols in a whole block.
void clock_recovery::resample(const dual_view& in, double advance)
{
    const size_t n = in.size();
    const double samples_per_symbol = static_cast<double>(block()) / advance;
    const auto count = static_cast<size_t>(std::max(
        0.0, std::ceil(2 * (static_cast<double>(n) / samples_per_symbol - d_next))));
    d_interpolator.resample(
        in, d_next * samples_per_symbol, samples_per_symbol / 2, emit(count), count);
    d_next += static_cast<double>(count) / 2 - advance;
}

} // namespace gr::poltrack::dsp
