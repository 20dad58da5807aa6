// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/receiver_chain.h"

namespace gr::poltrack::dsp {
namespace {

// A loss of lock is noticed within this many symbols of the last block that was good.
constexpr int64_t noticing_symbols =
    tracking_equalizer::calm_interval + 3 * equalizer_block;

} // namespace

receiver_chain::receiver_chain(const receiver_design& design, sampler_tools* tools)
    : d_design(design), d_sampler(design, tools), d_equalizer(design)
{
}

void receiver_chain::start(const link_solution& link, int64_t origin, bool tuned)
{
    d_sampler.start(link.front_end, link.clock, link.equalizer.offset, origin);
    d_equalizer.start(link.equalizer, link.outcome == acquisition_outcome::locked, tuned);
    d_last_estimate.reset();
}

size_t receiver_chain::lookahead() const
{
    const size_t symbols = noticing_symbols + tracking_equalizer::latency +
                           3 * equalizer_block + d_design.margin_symbols();
    return static_cast<size_t>(static_cast<double>(symbols) * d_design.sps) +
           d_sampler.lookahead();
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
                                      std::optional<int64_t> end)
{
    const int64_t wanted = symbol_at(static_cast<double>(position));
    const int64_t last_whole = end ? symbol_at(static_cast<double>(*end) -
                                               d_design.dispersion_reach * d_design.sps)
                                   : std::numeric_limits<int64_t>::max();
    const int64_t needed =
        end ? std::max(wanted, std::min(wanted + noticing_symbols, last_whole))
            : wanted + noticing_symbols;
    while (d_equalizer.recovered() < needed) {
        if (!d_last_estimate && d_sampler.next_symbol() >= last_whole) {
            d_last_estimate = estimate();
        }
        d_sampler.produce(in, d_equalizer.next_samples(), equalizer_block);
        const auto [delay, faster, offset] = d_equalizer.advance(last_whole);
        d_sampler.adjust_clock(delay, faster);
        d_sampler.adjust_offset(offset);
    }
    return wanted;
}

link_solution receiver_chain::solution() const
{
    link_solution link{ d_sampler.model(),
                        { 0, d_sampler.drift() },
                        d_equalizer.solution() };
    link.equalizer.offset += d_sampler.offset();
    return link;
}

link_estimate receiver_chain::estimate()
{
    return d_last_estimate ? *d_last_estimate : d_equalizer.tracker().estimate();
}

} // namespace gr::poltrack::dsp
