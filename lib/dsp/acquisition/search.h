// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/link_search.h"

namespace gr::poltrack::dsp {

//! What the edges of the signal say of an opening.
enum class opening_kind {
    stream,
    burst, //!< It begins where a signal does, or ends so.
    pause  //!< It is all that lies between two bursts.
};

struct search_request {
    const receiver_settings& told;
    dual_view samples; //!< the opening, with its margins
    bool continued;    //!< whether the margin before it holds the same stream
    bool final;        //!< whether the stream or a gap ends it

    opening_kind kind;

    //! The link as it last held, if there was one.
    const link_solution* known;

    //! Of work, as an agenda counts it: for the search, and then for the cause of a
    //! failure.
    double budget;
    double diagnosis_budget;

    trial_run trial;
};

//! With less work, a search only tries the last link. With more than the second, it is
//! thorough.
constexpr double least_search_budget = 0.15;
constexpr double thorough_budget = 1;

struct finding : search_result {
    std::string cause{};
    double work = 0;

    //! Where the search should be made again, if the opening is mostly not data, or too
    //! short.
    std::optional<size_t> later{};

    //! How long an opening the signal needs, if it is longer than this one.
    std::optional<size_t> wanted{};

    //! How many lie side by side, if it has looked.
    std::optional<size_t> carriers{};
};

//! How many samples a search should have at first.
size_t opening_length(const receiver_settings& told);

/*!
 * The one search, for a first start, a resumed one and an untold one alike. What was
 * told, and what is still known, only fixes fields of its hypotheses. Where those fail,
 * the same search with nothing told says why.
 */
finding search(const search_request& request);

} // namespace gr::poltrack::dsp
