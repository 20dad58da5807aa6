// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/logger.h>
#include <gnuradio/poltrack/modulation.h>
#include <gnuradio/tags.h>
#include <pmt/pmt.h>

namespace gr::poltrack {

pmt::pmt_t dictionary(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries);

//! The key of tags, and the name of message ports, that change the format.
const pmt::pmt_t& format_key();

//! A built-in format's name, or a dictionary of "points" (X, Y, X, Y, ...) and
//! "probabilities".
pmt::pmt_t to_pmt(const modulation& format);

/*!
 * Takes those, a vector of 2D points, a name as bytes, or a pair with any of them second,
 * as a PDU is. Numbers may have any precision, in any kind of vector. Throws on all else.
 */
modulation format_from(const pmt::pmt_t& message);

//! Gives `change` the format in a tag or message. A bad one is logged: a throw would hang
//! the flowgraph.
template <typename Change>
void try_format(const pmt::pmt_t& value, logger& log, Change change)
{
    try {
        change(format_from(value));
    } catch (const std::exception& error) {
        log.error("format not changed: {:s}", error.what());
    }
}

} // namespace gr::poltrack
