// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/lock_control.h"
#include "dsp/tracking/mixing_detector.h"

namespace gr::poltrack::dsp {
namespace {

//! For a loop that only separates the polarizations. It converges again when a doubt has
//! lasted.
class polarization_control : public lock_control
{
public:
    polarization_control(const constellation::sptr& format,
                         loop& algorithm,
                         bool reacquire)
        : lock_control(algorithm), d_reacquire(reacquire), d_detector(format)
    {
    }

    void start(bool known) override
    {
        d_has_estimate = known;
        d_failures = 0;
        enter(known ? lock_state::verifying : lock_state::converging);
    }

    void interrupt() override
    {
        enter(state() == lock_state::converging ? state() : lock_state::verifying);
    }

    void set_format(const constellation::sptr& format) override
    {
        d_detector = mixing_detector(format);
    }

private:
    // In symbols. An estimate that once held lock gets the first to show it again. Any
    // estimate that is neither confirmed nor refuted after the second has failed.
    static constexpr size_t lock_timeout = 1600;
    static constexpr size_t verification_limit = 8000;

    //! A rotation of no finite order, far from every symmetry of a constellation.
    static constexpr jones elsewhere{ sample(0.80F, 0.36F),
                                      sample(-0.40F, 0.26F),
                                      sample(0.44F, 0.18F),
                                      sample(0.72F, -0.50F) };

    void forget_evidence() override { d_detector.reset(); }

    bool verify(const judged_interval& interval, agc& level) override
    {
        d_detector.add(interval.output);
        const bool locked = state() == lock_state::locked;
        if (!level.follow_power(mean_energy(interval.input), 0) ||
            (locked && d_detector.refuted())) {
            interrupt();
        } else if (!locked && d_detector.confirmed()) {
            enter(lock_state::locked);
            d_has_estimate = true;
            d_failures = 0;
        } else if (!locked && d_reacquire && failed()) {
            converge_again();
        }
        return state() == lock_state::locked && d_detector.certain();
    }

    bool failed() const
    {
        return d_detector.refuted() ? !d_has_estimate || elapsed() >= lock_timeout
                                    : elapsed() >= verification_limit;
    }

    void converge_again()
    {
        d_has_estimate = false;
        // A second failure from the same place suggests a local minimum.
        if (++d_failures % 2 == 0) {
            controlled().start(
                nearest_unitary(product(elsewhere, controlled().equalizer())));
        }
        enter(lock_state::converging);
    }

    bool d_reacquire;
    bool d_has_estimate = false;
    size_t d_failures = 0; // blind starts since the last lock
    mixing_detector d_detector;
};

} // namespace

std::unique_ptr<lock_control> make_polarization_control(const constellation::sptr& format,
                                                        loop& algorithm,
                                                        bool reacquire)
{
    return std::make_unique<polarization_control>(format, algorithm, reacquire);
}

} // namespace gr::poltrack::dsp
