// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/link/information_meter.h"

namespace gr::poltrack::dsp {
namespace {

// The cost is in likelihoods a symbol, of which PM-16-QAM takes 16. A thorough meter
// takes every block at first: of PM-16-QAM half a million symbols, which give the GMI to
// 0.003 bits. After that it costs less than the count of the errors. A sampled meter
// costs less than simulating the link.
constexpr uint64_t thorough_start = 1 << 15; // likelihoods a symbol, times blocks
constexpr size_t thorough_cost = 2;
constexpr size_t sampled_cost = 8;

// A sparse meter takes one block in so many for each likelihood, or in the least stride.
// That is about 1 % of the work of simulating the link.
constexpr size_t sparse_blocks_per_likelihood = 4;
constexpr size_t least_sparse_stride = 64;

// Even the largest format is measured on this many blocks in a row.
constexpr uint64_t fewest_thorough_blocks = 16;

// So many symbols give the entropy of the sent ones to about 0.002 bits.
constexpr uint64_t histogram_symbols = 1 << 18;

// Without noise, the metrics of single precision need some to stay finite.
constexpr float least_block_noise = 1e-6F;

} // namespace

information_meter::information_meter(const constellation::sptr& format,
                                     information_effort effort)
    : d_format(format), d_effort(effort)
{
    set_format(format);
}

void information_meter::set_format(const constellation::sptr& format)
{
    const information_sum earlier = total();
    clear();
    d_rest = earlier;
    d_format = format;
    d_soft_bits = d_effort != information_effort::none && format->carries_whole_bits()
                      ? std::make_shared<soft_bits>(*format)
                      : nullptr;
}

void information_meter::clear()
{
    d_sent = {};
    d_rest = {};
    d_equivocation = 0;
    d_symbols = 0;
    d_blocks = 0;
}

size_t information_meter::sparse_stride() const
{
    return std::max(least_sparse_stride,
                    sparse_blocks_per_likelihood * d_soft_bits->likelihoods());
}

void information_meter::stagger(uint64_t seed)
{
    if (d_soft_bits && d_effort == information_effort::sparse) {
        // Multiples of the golden ratio, modulo 1, leave the smallest gaps.
        constexpr uint64_t golden_fraction = 0x9e3779b97f4a7c15;
        const double position = static_cast<double>(seed * golden_fraction) * 0x1p-64;
        d_blocks = static_cast<uint64_t>(position * static_cast<double>(sparse_stride()));
    }
}

size_t information_meter::next_weight()
{
    if (!d_soft_bits) {
        return 0;
    }
    if (d_effort == information_effort::sparse) {
        return d_blocks++ % sparse_stride() == 0 ? 1 : 0;
    }
    const bool thorough = d_effort == information_effort::thorough;
    const size_t cost = d_soft_bits->likelihoods();
    const uint64_t block = d_blocks++;
    if (thorough && (block < fewest_thorough_blocks || block * cost < thorough_start)) {
        return 1;
    }
    // No block stands for more than a sixteenth of those before it.
    const size_t stride =
        std::min<uint64_t>(1 + (cost - 1) / (thorough ? thorough_cost : sampled_cost),
                           1 + block / fewest_thorough_blocks);
    // A power of two keeps the blocks that are measured evenly spaced as the stride
    // grows.
    const size_t spacing = size_t{ 1 } << std::ilogb(stride);
    return block % spacing == 0 ? spacing : 0;
}

void information_meter::add(slicer& format,
                            dual_in received,
                            point turn,
                            dual_in sent,
                            float gain,
                            simd::noise_powers error_energy,
                            size_t n)
{
    if (d_effort == information_effort::thorough &&
        d_sent.symbols() < histogram_symbols) {
        d_sent.add(format, sent, gain, n);
    }
    if (const size_t weight = next_weight(); weight > 0) {
        simd::noise_powers noise{};
        for (size_t p = 0; p < 2; ++p) {
            noise[p] =
                std::max(least_block_noise, error_energy[p] / static_cast<float>(n));
        }
        d_equivocation +=
            static_cast<double>(weight) *
            simd::equivocation(*d_soft_bits, noise, received, turn, sent, gain, n);
        d_symbols += weight * n;
    }
}

void information_meter::add_outage(size_t n) { d_rest.symbols += next_weight() * n; }

information_sum information_meter::total() const
{
    const double bits = entropy() * static_cast<double>(d_symbols) - d_equivocation;
    return { d_rest.bits + std::max(bits, 0.0), d_rest.symbols + d_symbols };
}

} // namespace gr::poltrack::dsp
