// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/grid_mixture.h"
#include "dsp/simd/fibre_kernels.h"
#include "support.h"

namespace gr::poltrack::dsp::testing {
namespace {

constexpr size_t qam_symbols = 400;

//! Shaped QAM of unit power, in noise of this deviation in each tributary.
dual_record shaped_qam(float spacing, float deviation, gaussian_state& random)
{
    const auto level = [&] {
        std::array<float, 64> normal{}; // The kernel makes no fewer.
        simd::gaussian(random, normal.data(), normal.size());
        const float index = std::floor(normal[0] / std::sqrt(2.0F) / spacing);
        return (index + 0.5F) * spacing + deviation * normal[1];
    };
    dual_record symbols(qam_symbols, 2);
    for (size_t k = 0; k < qam_symbols; ++k) {
        symbols.data().x[k] = { level(), level() };
        symbols.data().y[k] = { level(), level() };
    }
    return symbols;
}

} // namespace

BOOST_AUTO_TEST_SUITE(grid_mixtures)

BOOST_AUTO_TEST_CASE(each_is_undone_at_each_delay)
{
    constexpr float spacing = 0.65F;
    const std::array<std::pair<sample, sample>, 5> rows{ { { { 1, 1 }, { 0, -1 } },
                                                           { { 0, 2 }, { 1, 0 } },
                                                           { { -1, 1 }, { 2, 1 } },
                                                           { { 3, -2 }, { 1, 1 } },
                                                           { { 4, 1 }, { -3, 5 } } } };
    gaussian_state random(1, stream::symbols);
    int delay = -2;
    for (const auto& [a, b] : rows) {
        const float size = std::sqrt(std::norm(a) + std::norm(b));
        const dual_record sent = shaped_qam(spacing, 0.25F * spacing / size, random);
        dual_record mixed(qam_symbols, 2);
        const dual_out out{ mixed.data().x, mixed.data().y - delay };
        for (size_t k = 0; k < qam_symbols; ++k) {
            const auto [x, y] = std::pair(sent.data().x[k], sent.data().y[k]);
            out.x[k] = (a * x + b * y) / size;
            out.y[k] = (std::conj(a) * y - std::conj(b) * x) / size;
        }
        const auto found = find_mixture(possible_mixtures(spacing / size), mixed.view());
        BOOST_REQUIRE(found);
        BOOST_CHECK_EQUAL(found->delay, delay);
        // Undone, each output has one source alone.
        const sample share = (found->unmixing[0] * a - found->unmixing[1] * std::conj(b));
        BOOST_CHECK_SMALL(std::min(std::abs(share), std::abs(std::abs(share) - size)),
                          1e-4F);
        delay += 1;
    }
}

BOOST_AUTO_TEST_CASE(none_is_found_in_independent_symbols_a_dropout_or_copies)
{
    gaussian_state random(2, stream::symbols);
    for (const float spacing : { 0.13F, 0.2F, 0.3F, 0.45F, 0.6F }) {
        const std::vector<grid_mixture> possible = possible_mixtures(spacing);
        dual_record symbols = shaped_qam(spacing, 0, random);
        BOOST_CHECK(!find_mixture(possible, symbols.view()));
        for (size_t p = 0; p < 2; ++p) {
            std::fill_n(symbols.data()[p] + 150, 96, 0);
        }
        BOOST_CHECK(!find_mixture(possible, symbols.view()));
        std::copy_n(symbols.data().x, qam_symbols, symbols.data().y + 1);
        BOOST_CHECK(!find_mixture(possible, symbols.view()));
    }
}

BOOST_AUTO_TEST_SUITE_END()
} // namespace gr::poltrack::dsp::testing
