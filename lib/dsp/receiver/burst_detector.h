// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/equalizer/sampler.h"

namespace gr::poltrack::dsp {

struct burst_edge {
    int64_t position; //!< a few symbols outside the burst, so that its pulses are whole
    bool begins;
};

/*!
 * Finds where a signal abruptly begins or ends, from the input alone.
 *
 * A step of the power is not enough, since an AGC makes one too. The quiet side must lack
 * the correlation that the pulses give to the loud side, or be quieter than any AGC makes
 * it.
 */
class burst_detector
{
public:
    //! It judges the power in groups of so many symbols.
    static constexpr double group_symbols = 32;

    //! Forgets all before a position. Unless the rate is `known`, the signal may be far
    //! slower.
    void restart(int64_t position, double sps, bool known);
    bool suits(double sps, bool known) const;

    //! How many samples it reads before the latest.
    static size_t history(double sps);

    //! The next edge in the input, which ends at the latest sample. If that is `final`, a
    //! short pause is enough.
    std::optional<burst_edge> next_edge(const input_view& in, bool final);

private:
    static constexpr size_t loud_groups = 2;
    static constexpr size_t quiet_groups = 7;

    std::optional<burst_edge>
    edge_before(const input_view& in, size_t quiet, bool begins);

    double d_sps = 0;
    bool d_known = false;
    size_t d_group = 0;     // samples
    int64_t d_position = 0; // where the last group ends
    size_t d_groups = 0;    // since the restart
    // A group with an edge lies between the loud ones and the quiet. The latest is last.
    std::array<float, loud_groups + 1 + quiet_groups> d_powers{};
    std::optional<burst_edge> d_last;
};

} // namespace gr::poltrack::dsp
