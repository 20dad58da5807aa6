// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/filter_ahead.h"
#include "dsp/equalizer/image_canceller.h"
#include "support.h"

namespace gr::poltrack::dsp::testing {
BOOST_AUTO_TEST_SUITE(equalizer_parts)

BOOST_AUTO_TEST_CASE(a_result_from_ahead_is_the_filter_s_own_and_serves_one_task)
{
    spectral_filter filter(40, 0.7);
    const auto gain = [](double frequency) {
        const sample value(static_cast<float>(frequency), 1);
        return widely_linear_gain{ { value, -value }, { 0.1F, 0.2F } };
    };
    filter_task task{ std::make_shared<spectral_response>(
                          filter.tabulate(0, 0, 0.5, gain)),
                      1500,
                      {},
                      0.1F,
                      { 1, 1 } };
    const test_signal in = test_signal::random(6 * filter.size(), 1);
    const dual_view samples(in.in(), in.size());
    filter_ahead ahead;
    ahead.lend(samples, 1000);
    ahead.restart(filter, task);
    for (int hop = 0; hop < 4; ++hop) {
        test_signal own(filter.output_hop());
        test_signal taken(filter.output_hop());
        const point means =
            filter.filter(*task.response,
                          samples.part(task.position - 1000, filter.hop()),
                          task.dc,
                          own.out());
        filter_task other = task;
        other.dc[1] += 1e-3F;
        std::optional<point> found;
        for (int waits = 0; !found && waits < 60000; ++waits) {
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
            BOOST_REQUIRE(!ahead.take(other, taken.out()));
            found = ahead.take(task, taken.out());
        }
        BOOST_REQUIRE(found == means);
        BOOST_CHECK_EQUAL(greatest_error(taken, [&](size_t k) { return own[k]; }), 0);
        task.advance(filter.hop(), means);
    }
}

BOOST_AUTO_TEST_CASE(a_long_image_filter_has_the_response_of_its_taps)
{
    constexpr size_t margin = image_canceller::margin;
    constexpr size_t n = 64 * equalizer_block;
    constexpr auto reach = image_canceller::greatest_reach;
    constexpr double frequency = 0.13;
    test_signal tone(equalizer_block + 2 * margin);
    for (size_t k = 0; k < tone.size(); ++k) {
        const exact phasor =
            std::polar(1.0, -2 * pi * frequency * static_cast<double>(k));
        tone.set(k, { phasor, -phasor });
    }
    // The errors hold images from both ends of the filter's reach.
    const test_signal symbols = test_signal::random(n + 2 * margin, 1, 1.2);
    test_signal errors(n);
    for (size_t k = 0; k < n; ++k) {
        errors.set(k,
                   { 0.1 * std::conj(symbols[k + margin + reach][0]),
                     0.2 * std::conj(symbols[k + margin - reach][1]) });
    }
    image_canceller canceller;
    for (int step = 0; step < 2; ++step) {
        canceller.learn(symbols.in() + margin, errors.in(), n, n, 0.5F, 0.01F);
        const point gains = canceller.response(frequency);
        BOOST_REQUIRE_GT(std::abs(gains[1]), 0.05);
        test_signal image(equalizer_block);
        test_signal out(equalizer_block);
        canceller.correct(tone.in() + margin, image.out(), out.out());
        const auto expected = [&](size_t k) {
            return exact_point{ exact(gains[0]) * std::conj(tone[k + margin][0]),
                                exact(gains[1]) * std::conj(tone[k + margin][1]) };
        };
        BOOST_CHECK_LT(greatest_error(image, expected), 1e-5);
    }
}

BOOST_AUTO_TEST_SUITE_END()
} // namespace gr::poltrack::dsp::testing
