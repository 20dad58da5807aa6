// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/link_search.h"

namespace gr::poltrack::dsp {

// The words in which a search says what it found. Each is true of the signal as it was
// measured, and names a guess as one.

//! Without lock. `untold` is what a search found that was told nothing, if there was one.
struct diagnosis_facts {
    const receiver_settings& told;
    const band_spectrum& spectrum;
    const channel_faults& channels;
    const search_result& result;
    std::optional<link_settings> untold{};
    bool untold_locks = false;
    bool cut_short = false; //!< whether the search had too little work to be thorough
};

std::string likely_cause(const diagnosis_facts& facts);

//! What a lock had to assume against what it was told.
std::vector<std::string> assumptions_of(const receiver_settings& told,
                                        const link_settings& found);

//! What is odd about the carrier of a fit, if anything.
std::optional<std::string> doubt_about_carrier(const link_solution& link);

//! A warning, if a short burst has been fitted with settings that it could not show.
std::optional<std::string> doubt_about_burst(const receiver_settings& told,
                                             const receiver_design& design);

//! A warning, if what was estimated rules out the bound on the latency.
std::optional<std::string> doubt_about_latency(const link_solution& link);

//! What is odd about the channels of a lock.
std::vector<std::string> doubts_about(const channel_faults& channels,
                                      const receiver_design& design);

} // namespace gr::poltrack::dsp
