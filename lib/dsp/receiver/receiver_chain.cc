// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/receiver_chain.h"

namespace gr::poltrack::dsp {

receiver_chain::receiver_chain(std::shared_ptr<receiver_design> design)
    : d_shared_design(std::move(design)),
      d_design(*d_shared_design),
      d_sampler(d_design, d_design.settings.wiring),
      d_equalizer(d_design, d_sampler)
{
    // Over so many symbols of spread, the tracker's linewidth is more than 5 % low.
    constexpr double long_spread = 32;
    if (const double spread = d_design.spread_of(d_design.settings.dispersion_ps_nm);
        spread > long_spread) {
        d_phase_walk.emplace(spread, equalizer_block);
    }
}

void receiver_chain::start(const link_solution& link, int64_t origin, bool tuned)
{
    d_sampler.start(link.front_end, link.clock, link.equalizer.carrier, origin);
    d_equalizer.start(link.equalizer, tuned);
    d_last_estimate.reset();
    d_mirror_delay = link.equalizer.mirror ? link.equalizer.mirror->delay : 0;

    if (d_phase_walk) {
        d_phase_walk->interrupt();
    }
}

// A loss of lock is noticed within this many symbols of the last block that was good.
int64_t receiver_chain::noticing_symbols() const
{
    constexpr int64_t longest_wait_for_pilots = 8192;
    const auto& pilots = d_design.settings.pilots;
    return tracking_equalizer::calm_interval + 3 * int64_t{ equalizer_block } +
           (pilots ? std::min(pilots->span_holding(pilot_monitor::noticing_pilots),
                              longest_wait_for_pilots)
                   : 0);
}

size_t receiver_chain::lookahead() const
{
    const auto for_mirror = static_cast<size_t>(std::max<int64_t>(d_mirror_delay, 0));
    if (const lag_plan& lags = d_equalizer.lags(); lags.prompt) {
        return static_cast<size_t>(lags.ahead * d_design.sps) + for_mirror;
    }
    const size_t symbols = std::max(noticing_symbols(), d_equalizer.finishing_lag()) +
                           d_equalizer.recovering_lag() + 3 * equalizer_block +
                           d_design.margin_symbols();
    return static_cast<size_t>(static_cast<double>(symbols) * d_design.sps) +
           d_sampler.lookahead() + for_mirror;
}

int64_t receiver_chain::symbol_at(double position) const
{
    const int64_t next = d_sampler.next_symbol();
    const double there = d_sampler.position_of(next);
    const double symbols = (position - there) * (1 + d_sampler.drift()) / d_design.sps;
    return next + static_cast<int64_t>(std::ceil(symbols - 0.49));
}

int64_t receiver_chain::recover_until(const input_view& in,
                                      int64_t position,
                                      std::optional<int64_t> end,
                                      lock_machine& lock)
{
    const int64_t wanted = symbol_at(static_cast<double>(position));
    const int64_t last_whole = end ? symbol_at(static_cast<double>(*end) -
                                               d_design.dispersion_reach * d_design.sps)
                                   : std::numeric_limits<int64_t>::max();
    const int64_t needed =
        end ? std::max(wanted, std::min(wanted + noticing_symbols(), last_whole))
            : wanted + noticing_symbols();
    while ((!d_equalizer.lags().prompt && d_equalizer.recovered() < needed) ||
           d_equalizer.finished() < wanted) {
        if (!d_last_estimate && d_sampler.next_symbol() >= last_whole) {
            d_last_estimate = estimate();
        }

        d_equalizer.set_lock(has_lock(lock.state()), lock.in_doubt());
        d_equalizer.advance(in, last_whole);
        for (auto& evidence = d_equalizer.evidence(); !evidence.empty();
             evidence.pop_front()) {
            lock.observe(evidence.front());
        }
        if (d_phase_walk && lock.state() == receiver_state::locked && !d_last_estimate) {
            d_phase_walk->add(std::arg(determinant(d_equalizer.tracker().channel())));
        } else if (d_phase_walk) {
            d_phase_walk->interrupt();
        }
    }
    return wanted;
}

link_solution receiver_chain::solution() const
{
    return { d_shared_design,
             {},
             d_sampler.model(),
             { 0, d_sampler.drift() },
             d_equalizer.solution() };
}

link_estimate receiver_chain::estimate()
{
    link_estimate link =
        d_last_estimate ? *d_last_estimate : d_equalizer.tracker().estimate();
    if (d_phase_walk) {
        link.linewidth = d_phase_walk->linewidth().value_or(std::nan(""));
    }
    return link;
}

} // namespace gr::poltrack::dsp
