// SPDX-License-Identifier: GPL-3.0-or-later

// The public C++ interface from end to end, for systems on which no Python test runs.

#include "dsp/simd/dispatch.h"
#include "support.h"

#include <gnuradio/poltrack/channel.h>
#include <gnuradio/poltrack/emulator_stages.h>
#include <gnuradio/poltrack/receiver.h>
#include <gnuradio/poltrack/ser_probe.h>
#include <gnuradio/poltrack/transmitter.h>

namespace gr::poltrack::dsp::testing {
namespace {

using both_rows = std::array<std::vector<gr_complex>, 2>;

both_rows through_stage(stage_block& stage, const both_rows& in)
{
    const size_t n = stage.process(in[0].data(), in[1].data(), in[0].size(), true);
    both_rows out{ std::vector<gr_complex>(n), std::vector<gr_complex>(n) };
    stage.take(out[0].data(), out[1].data(), n);
    return out;
}

} // namespace

BOOST_AUTO_TEST_SUITE(whole_receiver)

#if defined(__aarch64__)
BOOST_AUTO_TEST_CASE(arm64_takes_neon)
{
    BOOST_TEST(simd::available_targets().front() == "NEON");
}
#endif

BOOST_AUTO_TEST_CASE(a_link_is_decoded_from_its_sample_rate_alone)
{
    constexpr size_t count = 60000;
    constexpr double symbol_rate = 28e9;
    constexpr double sample_rate = 2.5 * symbol_rate;
    constexpr double esn0_db = 22;
    constexpr double offset = 300e6;
    both_rows sent{ std::vector<gr_complex>(count), std::vector<gr_complex>(count) };
    poltrack::transmitter::make("pm-16qam")
        ->generate(sent[0].data(), sent[1].data(), count);
    const both_rows shaped =
        through_stage(*poltrack::pulse_shaper::make(symbol_rate, sample_rate, 0.2), sent);
    both_rows samples = shaped;
    const double sample_esn0_db = esn0_db - 10 * std::log10(sample_rate / symbol_rate);
    poltrack::channel::make(sample_rate, 1e5, 100, sample_esn0_db, 1, true, offset)
        ->process(shaped[0].data(),
                  shaped[1].data(),
                  samples[0].data(),
                  samples[1].data(),
                  shaped[0].size());

    for (const std::string& target : simd::available_targets()) {
        simd::use_target(target);
        const auto block = poltrack::receiver::make({ sample_rate });
        const both_rows found = through_stage(*block, samples);
        const receiver_status status = block->status();
        const auto probe = ser_probe::make("pm-16qam");
        probe->process(found[0].data(),
                       found[1].data(),
                       sent[0].data(),
                       sent[1].data(),
                       std::min(count, found[0].size()));
        // Es is that of both polarizations.
        const double loss_db = esn0_db - 10 * std::log10(2) - probe->snr_db().first;
        BOOST_TEST_MESSAGE(target << ": SER " << probe->ser() << ", loss " << loss_db
                                  << " dB");
        BOOST_TEST_CONTEXT("instruction set " << target)
        {
            BOOST_TEST(status.locked);
            BOOST_TEST(status.format.value_or("") == "pm-16qam");
            BOOST_TEST(std::abs(status.frequency_offset.value_or(0) - offset) < 5e6);
            BOOST_TEST(probe->symbols() > count * 9 / 10);
            BOOST_TEST(probe->ser() < 1e-3);
            BOOST_TEST(std::abs(loss_db) < 0.3);
        }
    }
    simd::use_target(simd::available_targets().front());
}

BOOST_AUTO_TEST_SUITE_END()

} // namespace gr::poltrack::dsp::testing
