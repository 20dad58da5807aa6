// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/iq_impairment.h"

#include "dsp/core/pauli.h"
#include "dsp/stages/echoes.h"
#include "dsp/stages/filter_design.h"
#include "dsp/stages/fixed_filter.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {
namespace {

std::vector<fixed_filter::tone> spur_tones(const std::vector<spur>& spurs, double rate)
{
    constexpr double strongest_db = 100;
    std::vector<fixed_filter::tone> tones;
    for (const spur& given : spurs) {
        const double frequency =
            check_range("each frequency in spurs", given.frequency, -rate / 2, rate / 2);
        const double level_db = check_range("each level in spurs",
                                            given.level_db,
                                            -std::numeric_limits<double>::infinity(),
                                            strongest_db);
        tones.push_back(
            { frequency / rate, static_cast<float>(std::pow(10, level_db / 20)) });
    }
    return tones;
}

} // namespace

std::unique_ptr<stream_stage> make_iq_impairment(const iq_impairment_settings& faults)
{
    constexpr double infinity = std::numeric_limits<double>::infinity();
    const double rate = faults.sample_rate;
    const double most = check_skews(faults.skews, rate) * rate;
    const double lean =
        check_range("quadrature_deg", faults.quadrature_deg, -60.0, 60.0) * pi / 180;
    const auto stronger = static_cast<float>(
        std::pow(10, check_range("imbalance_db", faults.imbalance_db, -20.0, 20.0) / 20));
    const double leak = std::pow(
        10, check_range("carrier_leak_db", faults.carrier_leak_db, -infinity, 20.0) / 20);
    const double i_cutoff =
        check_range("bandwidth", faults.bandwidth, rate / 500, infinity) / rate;
    const double q_cutoff =
        check_range("q_bandwidth", faults.q_bandwidth, rate / 500, infinity) / rate;
    const echo_response echoes(faults.echoes, rate);

    const auto gain_at = [&](double frequency) {
        // A Gaussian low-pass is what a Bessel filter of high order tends to.
        const auto passed = [&](double cutoff) {
            return static_cast<float>(std::exp2(-std::pow(frequency / cutoff, 2) / 2));
        };
        const std::array<sample, 4> echoed = echoes.at(frequency);
        const auto path = [&](size_t tributary) {
            return unit_phasor(-2 * pi * frequency * faults.skews[tributary] * rate) *
                   echoed[tributary];
        };
        std::array<std::array<sample, 2>, 2> gains{};
        for (size_t p = 0; p < 2; ++p) {
            const sample late_i = passed(i_cutoff) * path(2 * p);
            const sample late_q = passed(q_cutoff) * stronger * path(2 * p + 1);
            // Q becomes Q cos + I sin before its own gain and delay.
            const sample leaning = unit_phasor(lean);
            gains[p] = { late_i + sample(0, leaning.imag()) * late_q,
                         leaning.real() * late_q };
        }
        return from_tributary_gains(gains);
    };
    return std::make_unique<fixed_filter>(
        static_cast<size_t>(most + echoes.reach() + fractional_delay_reach +
                            1 / std::min(i_cutoff, q_cutoff)),
        gain_at,
        static_cast<float>(leak),
        spur_tones(faults.spurs, rate));
}

} // namespace gr::poltrack::dsp
