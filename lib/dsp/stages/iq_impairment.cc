// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/iq_impairment.h"

#include "dsp/core/pauli.h"
#include "dsp/stages/filter_design.h"
#include "dsp/stages/fixed_filter.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {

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
    const double cutoff =
        check_range("bandwidth", faults.bandwidth, rate / 500, infinity) / rate;

    const auto gain_at = [&](double frequency) {
        // A Gaussian low-pass is what a Bessel filter of high order tends to.
        const auto passed =
            static_cast<float>(std::exp2(-std::pow(frequency / cutoff, 2) / 2));
        std::array<std::array<sample, 2>, 2> gains{};
        for (size_t p = 0; p < 2; ++p) {
            const sample late_i =
                passed * unit_phasor(-2 * pi * frequency * faults.skews[2 * p] * rate);
            const sample late_q =
                passed * stronger *
                unit_phasor(-2 * pi * frequency * faults.skews[2 * p + 1] * rate);
            // Q becomes Q cos + I sin before its own gain and delay.
            const sample leaning = unit_phasor(lean);
            gains[p] = { late_i + sample(0, leaning.imag()) * late_q,
                         leaning.real() * late_q };
        }
        return from_tributary_gains(gains);
    };
    return std::make_unique<fixed_filter>(
        static_cast<size_t>(most + fractional_delay_reach + 1 / cutoff),
        gain_at,
        static_cast<float>(leak));
}

} // namespace gr::poltrack::dsp
