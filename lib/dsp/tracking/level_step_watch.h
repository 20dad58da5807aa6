// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/constellation.h"
#include "dsp/simd/array_kernels.h"
#include <optional>

namespace gr::poltrack::dsp {

/*!
 * Notices a step in the level, as from a radio's AGC, within a few groups of symbols, and
 * measures the new gain.
 *
 * Page's test on the power raises an alarm. Data that is not random changes the power
 * too, so a step counts only if the decisions that follow have got worse.
 */
class level_step_watch
{
public:
    static constexpr size_t group = simd::power_group;

    //! A single polarization comes as both X and Y.
    level_step_watch(const constellation::sptr& format, size_t polarizations)
        : d_group_size(static_cast<float>(group * polarizations) / 2)
    {
        set_format(format);
    }

    void set_format(const constellation::sptr& format);

    //! At the start of a group.
    void reset();
    /*!
     * Looks at up to n symbols of input, which get this gain and then have this noise.
     * Returns how many it took: it stops at the end of a group that examine() must see.
     */
    size_t take(dual_in in, size_t n, float gain, float noise);
    bool has_question() const { return d_state != state::idle && d_held == 0; }
    /*!
     * Takes the decision error of that group, and the usual one, each as a mean power in
     * one polarization. Returns the gain from now on, while it measures a step.
     */
    std::optional<float> examine(float error, float usual_error);
    bool measuring() const { return d_state == state::measuring; }
    //! Whether an alarm has just begun, and the next group may show it to be a step.
    bool undecided() const { return d_state == state::alarmed && d_groups < 1; }

private:
    enum class state { idle, alarmed, measuring };

    float shape() const;
    void add_group(float power);

    float d_group_size; // in independent 4D symbols
    dual_buffer<group> d_partial;
    size_t d_held = 0;
    float d_power_variance = 1;  // of one symbol, without noise
    float d_measured_groups = 1; // that give the gain as well as the format needs
    state d_state = state::idle;
    std::array<float, 2> d_evidence{}; // in nats, for a rise and for a fall
    float d_gain = 1;
    float d_noise = 0;
    // Over the groups since the alarm.
    float d_groups = 0;
    double d_input_power = 0;
    float d_error = 0;
};

} // namespace gr::poltrack::dsp
