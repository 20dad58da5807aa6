// SPDX-License-Identifier: GPL-3.0-or-later

#include "gap_detector.h"

#include <cmath>
#include <limits>
#include <utility>

namespace gr::poltrack {
namespace {

std::optional<double> real_in(const pmt::pmt_t& value)
{
    if (pmt::is_uint64(value)) {
        return static_cast<double>(pmt::to_uint64(value));
    }
    if ((pmt::is_real(value) || pmt::is_integer(value)) &&
        std::isfinite(pmt::to_double(value))) {
        return pmt::to_double(value);
    }
    return std::nullopt;
}

} // namespace

// The convention is a tuple of whole seconds and their fraction. A pair or a number also
// does.
std::optional<gap_detector::time_stamp> gap_detector::time_in(const pmt::pmt_t& value)
{
    std::optional<double> seconds = 0.0;
    std::optional<double> fraction = real_in(value);
    if (pmt::is_tuple(value) && pmt::length(value) == 2) {
        seconds = real_in(pmt::tuple_ref(value, 0));
        fraction = real_in(pmt::tuple_ref(value, 1));
    } else if (pmt::is_pair(value)) {
        seconds = real_in(pmt::car(value));
        fraction = real_in(pmt::cdr(value));
    }
    if (!seconds || !fraction) {
        return std::nullopt;
    }
    return time_stamp{ *seconds, *fraction };
}

bool gap_detector::setting::take(const pmt::pmt_t& tagged, uint64_t at)
{
    // Blocks that join streams put several copies of a tag on one sample.
    if (value && at == position) {
        return false;
    }
    const std::optional<double> now = real_in(tagged);
    repeated = now && now == value;
    value = now;
    position = at;
    return repeated;
}

void gap_detector::set_rate(clock& port, const pmt::pmt_t& value, uint64_t position) const
{
    const double rate = std::max(real_in(value).value_or(0), 0.0);
    if (port.time && port.rate > 0 && rate != port.rate) {
        port.time->fraction += static_cast<double>(position - port.position) / port.rate;
        if (std::exchange(port.position, position) < d_restart) {
            port.time.reset(); // the count says nothing across a restart
        }
    }
    port.rate = rate;
}

bool gap_detector::jumps(const clock& last,
                         time_stamp now,
                         uint64_t position,
                         double nominal_rate) const
{
    // A restart discards the scheduler's buffers, so the count says nothing across it. A
    // stamp on the very first sample after it can still show that the source has moved
    // on.
    const bool counted = last.position >= d_restart || position == d_restart;
    if (!last.time || last.rate == 0 || !counted) {
        return false;
    }
    const double elapsed =
        (now.seconds - last.time->seconds) + (now.fraction - last.time->fraction);
    // File Meta Sink adds up its stamps, so allow for several roundings.
    const double rounding = 8 * std::numeric_limits<double>::epsilon() *
                            std::max(std::abs(now.fraction), 1.0);
    const auto fits = [&](double rate, double samples_off) {
        const auto count = static_cast<double>(position - last.position);
        return std::abs(elapsed * rate - count) <= samples_off + rounding * rate;
    };
    // A resampler has rounded each of the two tags to a whole sample.
    const bool resampled =
        nominal_rate > 0 && nominal_rate != last.rate && fits(nominal_rate, 1.5);
    return !fits(last.rate, 0.5) && !resampled;
}

bool gap_detector::marks_gap(port_tag& incoming, uint64_t position, double nominal_rate)
{
    static const pmt::pmt_t time_key = pmt::mp("rx_time");
    static const pmt::pmt_t rate_key = pmt::mp("rx_rate");
    static const pmt::pmt_t frequency_key = pmt::mp("rx_freq");
    static const pmt::pmt_t gap = pmt::mp("poltrack: gap");
    static const pmt::pmt_t no_gap = pmt::mp("poltrack: no gap");

    tag_t& tag = incoming.tag;
    clock& port = d_clocks.at(incoming.port);
    const auto both_repeat = [&](setting& own, const setting& other) {
        return own.take(tag.value, position) && other.repeated &&
               other.position == position && !port.stamped;
    };
    if (pmt::eq(tag.key, rate_key)) {
        set_rate(port, tag.value, position);
        return both_repeat(port.rate_tag, port.frequency_tag);
    }
    if (pmt::eq(tag.key, frequency_key)) {
        return both_repeat(port.frequency_tag, port.rate_tag);
    }
    if (!pmt::eq(tag.key, time_key)) {
        return false;
    }
    const std::optional<time_stamp> now = time_in(tag.value);
    port.stamped = port.stamped || now.has_value();
    if (!pmt::eq(tag.srcid, gap) && !pmt::eq(tag.srcid, no_gap)) {
        bool missing = pmt::is_null(tag.value) || pmt::eq(tag.value, pmt::PMT_T);
        if (now) {
            missing = jumps(port, *now, position, nominal_rate);
            port.time = now;
            port.position = position;
        }
        tag.srcid = missing && position > 0 ? gap : no_gap;
    }
    return position > 0 && pmt::eq(tag.srcid, gap);
}

void gap_detector::restart(uint64_t position) { d_restart = position; }

} // namespace gr::poltrack
