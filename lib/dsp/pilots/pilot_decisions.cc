// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/pilots/pilot_decisions.h"

namespace gr::poltrack::dsp {

soft_statistics pilot_row::evaluate(const symbol_density& density,
                                    const sample* y,
                                    float gain,
                                    sample* errors,
                                    size_t n) const
{
    // In noise powers. A wild sample counts no more than one that is this far off.
    constexpr float greatest_error = 30;

    soft_statistics sums = density.evaluate(y, gain, errors, n);
    const float noise = density.noise();
    std::vector<sample> at_pilots;
    for_each(n, [&](size_t k, sample sent) {
        at_pilots.push_back(y[k]);
        sample error = sent - gain * y[k];
        if (const float excess = std::norm(error) / (greatest_error * noise);
            excess > 1) {
            error /= std::sqrt(excess);
        }
        if (errors != nullptr) {
            errors[k] = error;
        }
        const double ratio = std::log((1 + noise) / noise) - std::norm(error) / noise +
                             std::norm(sent - error) / (1 + noise);
        sums.contrast += ratio;
        sums.phase_evidence += ratio;
        sums.error_energy += std::norm(error);
        sums.slope += 1;
    });
    if (!at_pilots.empty()) {
        const soft_statistics blind =
            density.evaluate(at_pilots.data(), gain, nullptr, at_pilots.size());
        sums.contrast -= blind.contrast;
        sums.phase_evidence -= blind.phase_evidence;
        sums.error_energy -= blind.error_energy;
        sums.slope -= blind.slope;
    }
    return sums;
}

float pilot_row::mean_power(size_t n) const
{
    float excess = 0;
    for_each(n, [&](size_t /*k*/, sample sent) { excess += std::norm(sent) - 1; });
    return 1 + excess / static_cast<float>(n);
}

} // namespace gr::poltrack::dsp
