// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/random.h"
#include "dsp/simd/lock_kernels.h"
#include "dsp/tracking/loop.h"

namespace gr::poltrack::dsp {

/*!
 * Blind acquisition by multi-start simulated annealing.
 *
 * Sixteen decision-directed loops start from random rotations, with gains that fall over
 * a round. Their input is whitened against PDL and freed of the frequency offset. They
 * run beside the loop that makes the output, which is the incumbent, and one of them is
 * put forward only when it fits significantly better on the same symbols.
 */
class blind_search
{
public:
    //! The slicer must outlive the search. A single polarization comes as both X and Y,
    //! and its candidates differ in phase alone.
    blind_search(soft_slicer& format, size_t polarizations);

    //! One candidate starts from the incumbent's estimate.
    void start(const jones& equalizer, float carrier_rate);

    //! Takes an update interval of input, and the incumbent's mean closeness on it.
    std::optional<candidate> advance(dual_in interval, float incumbent);

    //! Whether it has failed for so long that it leaves out this round.
    bool resting() const;

    /*!
     * Swaps and rotates a candidate's outputs, as far as the format's symmetries allow,
     * to match the incumbent's. Returns whether the two are then the same solution.
     */
    bool align(candidate& better, const jones& incumbent);

    /*!
     * A format of rings can fit nearly as well when it is rotated by the spacing of one
     * ring. Returns the rotation of X and of Y that fits recovered samples clearly
     * better, if any.
     */
    static std::optional<jones> better_phases(soft_slicer& format,
                                              const std::vector<point>& samples);

private:
    struct score {
        float lead = 0; // over the incumbent, summed since it was last below zero
        float intervals = 0;
        float recent = 0; // the lead, averaged
    };

    void begin_round();
    void set_gains();
    void find_offset();
    jones whitening(dual_in interval);
    std::optional<size_t> winner(const simd::candidate_bank::row& closeness,
                                 float incumbent);
    float random_uniform();

    soft_slicer& d_slicer;
    bool d_single;
    bool d_white_format;
    simd::candidate_bank d_bank;
    std::array<score, simd::candidate_count> d_scores{};
    random_bits d_random;
    std::vector<point> d_inputs; // of this round, for the frequency offset
    jones d_covariance{};        // the input's, as a fading sum
    float d_covariance_count = 0;
    double d_carrier_rate = 0; // radians a symbol

    double d_carrier_phase = 0;
    bool d_offset_found = false;
    size_t d_round = 0;
    size_t d_elapsed = 0; // symbols in this round
};

} // namespace gr::poltrack::dsp
