// SPDX-License-Identifier: GPL-3.0-or-later

#include "symbol_source.h"

#include <algorithm>

namespace gr::poltrack::dsp {
namespace {

std::vector<double> cumulative(const std::vector<double>& probabilities)
{
    std::vector<double> sums;
    sums.reserve(probabilities.size());
    double sum = 0;
    for (const double probability : probabilities) {
        sums.push_back(sum += probability * 0x1p32);
    }
    return sums;
}

} // namespace

symbol_source::symbol_source(constellation::sptr format, uint64_t seed, bool differential)
    : d_coder(std::move(format), differential),
      d_bits(seed, stream::symbols),
      d_cumulative(cumulative(d_coder.format().probabilities()))
{
}

void symbol_source::set_format(constellation::sptr format)
{
    d_coder = coder(std::move(format), d_coder.differential());
    d_cumulative = cumulative(d_coder.format().probabilities());
}

template <typename Draw>
void symbol_source::generate_with(Draw draw, dual_out out, size_t n)
{
    // Local copies stay in registers.
    random_bits bits = d_bits;
    auto [quadrant_x, quadrant_y] = d_quadrants;
    for (size_t k = 0; k < n; ++k) {
        const uint64_t word = bits();
        const symbol data = draw(word >> 32U, word & 0xFFFFFFFFU);
        out.x[k] = d_coder.encode(data[0], quadrant_x);
        out.y[k] = d_coder.encode(data[1], quadrant_y);
    }
    d_bits = bits;
    d_quadrants = { quadrant_x, quadrant_y };
}

void symbol_source::generate(dual_out out, size_t n)
{
    const constellation& format = d_coder.format();
    const uint64_t choices = format.separable() ? format.letters().size() : format.size();
    const auto generate_by = [&](auto pick) {
        if (format.separable()) {
            generate_with(
                [=](uint64_t a, uint64_t b) {
                    return symbol{ pick(a), pick(b) };
                },
                out,
                n);
        } else {
            generate_with(
                [&](uint64_t a, uint64_t) { return format.symbol_of(pick(a)); }, out, n);
        }
    };
    if (d_cumulative.empty()) {
        generate_by([=](uint64_t draw) {
            return static_cast<uint32_t>((draw * choices) >> 32U);
        });
    } else {
        generate_by([this](uint64_t draw) {
            const auto found = std::upper_bound(
                d_cumulative.begin(), d_cumulative.end() - 1, static_cast<double>(draw));
            return static_cast<uint32_t>(found - d_cumulative.begin());
        });
    }
}

std::unique_ptr<dual_buffer<typical_count>>
typical_symbols(const constellation::sptr& format)
{
    auto drawn = std::make_unique<dual_buffer<typical_count>>();
    symbol_source(format, 0, false).generate(drawn->data(), typical_count);
    return drawn;
}

} // namespace gr::poltrack::dsp
