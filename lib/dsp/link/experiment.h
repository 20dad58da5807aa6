// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/link/error_statistics.h"
#include "dsp/link/fibre.h"
#include "dsp/link/information_meter.h"
#include "dsp/tracking/step_rule.h"

#include <functional>

// Monte Carlo runs of whole links, from transmitter to error count, in constant memory.
namespace gr::poltrack::dsp {

struct experiment {
    constellation::sptr format;
    bool differential = true;
    fibre_settings channel;
    bool blind = false; //!< or from the true channel
    //! Link i has the streams of the blocks with this seed plus i.
    uint64_t first_seed = 0;
    size_t links = 0;   //!< a multiple of 16
    size_t skip = 0;    //!< symbols before the count; a multiple of 256, as the next
    size_t symbols = 0; //!< counted on each link
    size_t bin = 0;     //!< if not zero, errors are also counted in bins of this length
    //! A link is measured sparsely at least, but not at all with bins.
    information_effort information = information_effort::none;
    bool as_sent = false; //!< whether a swap or a rotation is wrong, and not a slip
};

struct link_result {
    error_statistics total;
    std::vector<uint32_t> binned_errors;
    information_sum information;
};

//! Any receiver. After reset() it is blind, or takes the channel to be the identity.
struct receiver_under_test {
    std::function<void()> reset;
    std::function<void(dual_out in_place, size_t n)> process;
    size_t delay = 0;
};

//! One link after another.
std::vector<link_result> run_links(const experiment& plan,
                                   const receiver_under_test& receiver);

//! Scores a link that was run elsewhere. The rows hold `skip` + `symbols` symbols.
link_result score_link(const experiment& plan, dual_in recovered, dual_in sent);

//! Algorithm 1, told the true linewidths, on 16 links at a time in SIMD lanes.
std::vector<link_result> run_links_in_lanes(const experiment& plan);

} // namespace gr::poltrack::dsp
