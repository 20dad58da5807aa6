// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/symbol_source.h"

#include "dsp/modem/coder.h"

#include <cstring>

namespace gr::poltrack::dsp {

symbol_source::symbol_source(constellation::sptr format, uint64_t seed, bool differential)
    : d_differential(differential), d_bits(seed, stream::symbols)
{
    set_format(std::move(format));
}

void symbol_source::reseed(uint64_t seed)
{
    d_bits = random_bits(seed, stream::symbols);
    d_left_in_word = 0;
}

void symbol_source::set_format(constellation::sptr format)
{
    if (d_differential) {
        const coder symmetry_check(format, true);
    }
    d_format = std::move(format);
    d_cumulative.clear();
    double sum = 0;
    for (const double probability : d_format->probabilities()) {
        d_cumulative.push_back(sum += probability * 0x1p32);
    }
    const point_set_2d& points_2d = d_format->points_2d();
    const bool even =
        d_format->separable() && d_cumulative.empty() && 256 % points_2d.size() == 0;
    d_point_of_byte.resize(even ? 256 : 0);
    for (uint32_t byte = 0; byte < d_point_of_byte.size(); ++byte) {
        d_point_of_byte[byte] = points_2d[byte % points_2d.size()];
    }
}

// Maps 32 random bits to a 2D point's index if the format is separable, else to a label.
uint32_t symbol_source::pick(uint64_t draw) const
{
    if (d_cumulative.empty()) {
        const uint64_t choices =
            d_format->separable() ? d_format->points_2d().size() : d_format->size();
        return static_cast<uint32_t>((draw * choices) >> 32U);
    }
    const auto found = std::upper_bound(
        d_cumulative.begin(), d_cumulative.end() - 1, static_cast<double>(draw));
    return static_cast<uint32_t>(found - d_cumulative.begin());
}

void symbol_source::generate(dual_out out, size_t n)
{
    if (!d_point_of_byte.empty()) {
        generate_by_bytes(out, n);
        return;
    }
    for (size_t k = 0; k < n; ++k) {
        const uint64_t word = d_bits();
        const uint32_t first = pick(word >> 32U);
        const point drawn = d_format->separable()
                                ? d_format->point_of({ first, pick(word & 0xFFFFFFFFU) })
                                : (*d_format)[first];
        out.x[k] = drawn[0];
        out.y[k] = drawn[1];
    }
}

void symbol_source::generate_by_bytes(dual_out out, size_t n)
{
    constexpr unsigned per_word = 4;
    const sample* points_2d = d_point_of_byte.data();
    random_bits bits = d_bits; // a local copy stays in a register
    size_t k = 0;
    const auto take = [&](uint64_t& word) {
        std::memcpy(out.x + k, points_2d + (word & 0xFFU), sizeof(sample));
        std::memcpy(out.y + k, points_2d + ((word >> 8U) & 0xFFU), sizeof(sample));
        word >>= 16U;
        ++k;
    };
    while (k < n) {
        if (d_left_in_word > 0) {
            take(d_word);
            --d_left_in_word;
            continue;
        }
        while (k + per_word <= n) {
            uint64_t word = bits();
            for (unsigned i = 0; i < per_word; ++i) {
                take(word);
            }
        }
        if (k < n) {
            d_word = bits();
            d_left_in_word = per_word;
        }
    }
    d_bits = bits;
}

std::unique_ptr<dual_buffer<typical_count>>
typical_symbols(const constellation::sptr& format)
{
    auto drawn = std::make_unique<dual_buffer<typical_count>>();
    symbol_source(format, 0, false).generate(drawn->data(), typical_count);
    return drawn;
}

} // namespace gr::poltrack::dsp
