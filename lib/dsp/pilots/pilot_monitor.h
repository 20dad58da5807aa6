// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/framing/pilot_fit.h"

namespace gr::poltrack::dsp {

//! A jump of the channel that a loop has not followed, or a cycle slip of its own.
struct channel_jump {
    int64_t symbol;   //!< halfway between the last pilot before it and the first after
    jones correction; //!< for the loop's output from there on
    float pilots;     //!< that the correction rests on, in each polarization
};

/*!
 * Judges a loop by the pilots in its output. It measures the noise, finds jumps by a
 * generalized likelihood ratio test, and runs Page's CUSUM test of whether the pilots are
 * there at all. A sudden rise of the noise ends lock too: pilots survive a jump of the
 * timing or of the carrier offset that the payload does not.
 */
class pilot_monitor
{
public:
    //! A loss shows within this many pilots at an SNR of 0 dB, and within 20 at a high
    //! one.
    static constexpr size_t noticing_pilots = 96;

    //! It also takes this many symbols, so that a short burst of noise does not end lock.
    static constexpr int64_t shortest_loss = 400;

    /*!
     * `symmetry` is the number of phases at which decisions cannot tell the format apart,
     * and `harmless_noise` a noise power at which next to none of them is wrong.
     */
    pilot_monitor(unsigned symmetry, float harmless_noise, size_t polarizations)
        : d_symmetry(symmetry),
          d_harmless_noise(harmless_noise),
          d_polarizations(polarizations)
    {
    }

    //! From a rough estimate of the noise power per polarization.
    void start(float noise);

    //! Counts symbols from zero again, with lock, and keeps the noise estimate.
    void restart();

    void add(const pilot_observation& pilot);

    //! Judges the pilots before a symbol, once an interval. The caller must apply a jump
    //! that is returned.
    std::optional<channel_jump> judge(int64_t symbol);

    /*!
     * Takes the decision error of the payload just before a symbol. Lock ends if a
     * payload that has fitted the format stops doing so, as when the carrier moves by the
     * pilots' rate.
     */
    void judge_payload(float error, int64_t symbol);

    float noise() const { return d_noise; }
    bool locked() const { return d_locked; }

    //! Whether the last pilots are unlikely enough to be left out of any learning.
    bool in_doubt() const;

    //! Whether the noise is well above what it has been.
    bool noise_has_risen() const;

    //! The symbol after the last pilot that left no doubt.
    int64_t certain_until() const { return d_lock.certain_until; }

    //! The log-likelihood ratio of the pilots until then, in the weaker polarization.
    float evidence() const { return d_lock.certain_evidence; }

private:
    struct lock_test {
        std::array<float, 2> doubt{}; // in nats, as the next two
        std::array<float, 2> evidence{};
        float certain_evidence = 0;
        int64_t certain_until = 0;
        int64_t doubted_since = 0;
    };

    struct suspect_record {
        float error; //!< as the pilot stands in the output
        lock_test lock_before;
    };

    void weigh(const pilot_observation& pilot);
    std::vector<std::pair<jones, float>> corrections(size_t count) const;
    std::optional<channel_jump> correct_jump();
    void accept(const channel_jump& jump, size_t first);

    void follow_noise(int64_t symbol);

    unsigned d_symmetry;
    float d_harmless_noise;
    size_t d_polarizations;
    float d_noise = 1;
    float d_noise_count = 0;  // pilots behind the estimate
    float d_usual_noise = 1;  // a slow mean of the estimate
    size_t d_judgements = 0;  // since the start
    int64_t d_calm_until = 0; // the last symbol at which the noise was as usual
    std::optional<int64_t> d_noisy_since;
    bool d_payload_has_fitted = false;
    std::optional<int64_t> d_payload_misfits_since;
    lock_test d_lock;
    bool d_locked = true;

    // The CUSUM of errors beyond the noise, and the pilots since it left zero, as the
    // present equalizer would have recovered them.
    float d_misfit = 0;
    std::vector<pilot_observation> d_suspects;
    std::vector<suspect_record> d_records;
    int64_t d_before_suspects = 0; // the symbol of the pilot before them
};

} // namespace gr::poltrack::dsp
