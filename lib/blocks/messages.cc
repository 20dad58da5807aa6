// SPDX-License-Identifier: GPL-3.0-or-later

#include "messages.h"

#include "dsp/modem/formats.h"

namespace gr::poltrack {

pmt::pmt_t dictionary(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries)
{
    pmt::pmt_t result = pmt::make_dict();
    for (const auto& [key, value] : entries) {
        result = pmt::dict_add(result, pmt::mp(key), value);
    }
    return result;
}

bool marks_gap(const tag_t& tag)
{
    static const pmt::pmt_t key = pmt::mp("rx_time");
    return tag.offset > 0 && pmt::eq(tag.key, key);
}

const pmt::pmt_t& format_key()
{
    static const pmt::pmt_t key = pmt::mp("format");
    return key;
}

pmt::pmt_t to_pmt(const modulation& format)
{
    const std::vector<double>& probabilities = format.tables()->probabilities();
    if (dsp::is_named(*format.tables())) {
        return pmt::mp(format.name());
    }
    const auto points = format.points();
    return dictionary(
        { { "points", pmt::init_c32vector(2 * points.size(), points.front().data()) },
          { "probabilities",
            pmt::init_f64vector(probabilities.size(), probabilities) } });
}

modulation format_from(const pmt::pmt_t& message)
{
    const bool keyed = pmt::is_pair(message) && !pmt::is_pair(pmt::car(message));
    const pmt::pmt_t value = keyed ? pmt::cdr(message) : message;
    if (pmt::is_symbol(value)) {
        return { pmt::symbol_to_string(value) };
    }
    if (pmt::is_c32vector(value)) {
        return { pmt::c32vector_elements(value) };
    }

    const pmt::pmt_t listed = pmt::is_dict(value)
                                  ? pmt::dict_ref(value, pmt::mp("points"), pmt::PMT_NIL)
                                  : pmt::PMT_NIL;
    if (!pmt::is_c32vector(listed) || pmt::length(listed) % 2 != 0) {
        throw std::invalid_argument("format must be a name, a complex vector of 2D "
                                    "points, or a dictionary with 4D \"points\"");
    }
    std::vector<modulation::point> points(pmt::length(listed) / 2);
    for (size_t i = 0; i < points.size(); ++i) {
        points[i] = { pmt::c32vector_ref(listed, 2 * i),
                      pmt::c32vector_ref(listed, 2 * i + 1) };
    }
    return { points,
             pmt::f64vector_elements(pmt::dict_ref(
                 value, pmt::mp("probabilities"), pmt::make_f64vector(0, 0))) };
}

} // namespace gr::poltrack
