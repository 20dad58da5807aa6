// SPDX-License-Identifier: GPL-3.0-or-later

#include "messages.h"

#include "dsp/modem/formats.h"

#include <optional>

namespace gr::poltrack {
namespace {

using number_list = std::vector<std::complex<double>>;

//! The value of a key, or nil if it is absent or this is no dictionary.
pmt::pmt_t entry_of(const pmt::pmt_t& entries, const char* key)
{
    for (pmt::pmt_t rest = entries; pmt::is_pair(rest); rest = pmt::cdr(rest)) {
        const pmt::pmt_t entry = pmt::car(rest);
        if (pmt::is_pair(entry) && pmt::eq(pmt::car(entry), pmt::mp(key))) {
            return pmt::cdr(entry);
        }
    }
    return pmt::PMT_NIL;
}

template <typename Number>
number_list widened(const std::vector<Number>& values)
{
    return { values.begin(), values.end() };
}

//! The numbers in a uniform vector, a vector or a tuple, which is what pmt.to_pmt makes
//! of an array, a list and a tuple.
std::optional<number_list> numbers_in(const pmt::pmt_t& value)
{
    if (pmt::is_c32vector(value)) {
        return widened(pmt::c32vector_elements(value));
    }
    if (pmt::is_c64vector(value)) {
        return pmt::c64vector_elements(value);
    }
    if (pmt::is_f32vector(value)) {
        return widened(pmt::f32vector_elements(value));
    }
    if (pmt::is_f64vector(value)) {
        return widened(pmt::f64vector_elements(value));
    }
    if (pmt::is_s32vector(value)) {
        return widened(pmt::s32vector_elements(value));
    }
    if (pmt::is_s64vector(value)) {
        return widened(pmt::s64vector_elements(value));
    }
    if (!pmt::is_vector(value) && !pmt::is_tuple(value)) {
        return std::nullopt;
    }
    const pmt::pmt_t items = pmt::to_tuple(value);
    number_list numbers(pmt::length(items));
    for (size_t i = 0; i < numbers.size(); ++i) {
        const pmt::pmt_t item = pmt::tuple_ref(items, i);
        if (!pmt::is_complex(item) && !pmt::is_real(item) && !pmt::is_integer(item)) {
            return std::nullopt;
        }
        numbers[i] = pmt::to_complex(item);
    }
    return numbers;
}

std::vector<double> probabilities_in(const pmt::pmt_t& entries)
{
    const pmt::pmt_t listed = entry_of(entries, "probabilities");
    const auto numbers = pmt::is_null(listed) ? number_list() : numbers_in(listed);
    const auto is_real = [](std::complex<double> number) { return number.imag() == 0; };
    if (!numbers || !std::all_of(numbers->begin(), numbers->end(), is_real)) {
        throw std::invalid_argument("probabilities must be a vector of real numbers");
    }
    std::vector<double> probabilities;
    for (const std::complex<double> number : *numbers) {
        probabilities.push_back(number.real());
    }
    return probabilities;
}

//! Bytes as text, without the end of line that a socket's sender may add.
std::string text_in(const pmt::pmt_t& value)
{
    const std::vector<uint8_t> bytes = pmt::u8vector_elements(value);
    std::string text(bytes.begin(), bytes.end());
    while (!text.empty() && static_cast<unsigned char>(text.back()) <= ' ') {
        text.pop_back();
    }
    return text;
}

} // namespace

pmt::pmt_t dictionary(std::initializer_list<std::pair<const char*, pmt::pmt_t>> entries)
{
    pmt::pmt_t result = pmt::make_dict();
    for (const auto& [key, value] : entries) {
        result = pmt::dict_add(result, pmt::mp(key), value);
    }
    return result;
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
    // A dictionary is made of pairs too, so it is told from a PDU by its key.
    const bool wrapped =
        pmt::is_pair(message) && pmt::is_null(entry_of(message, "points"));
    const pmt::pmt_t value = wrapped ? pmt::cdr(message) : message;
    const pmt::pmt_t points_4d = entry_of(value, "points");
    const pmt::pmt_t metadata =
        wrapped && pmt::is_null(points_4d) ? pmt::car(message) : value;
    const std::vector<double> probabilities = probabilities_in(metadata);

    if (pmt::is_symbol(value)) {
        return { pmt::symbol_to_string(value), probabilities };
    }
    if (pmt::is_u8vector(value)) {
        return { text_in(value), probabilities };
    }
    if (const auto points = numbers_in(value)) {
        return { std::vector<gr_complex>(points->begin(), points->end()), probabilities };
    }
    const auto listed = numbers_in(points_4d);
    if (!listed || listed->size() % 2 != 0) {
        throw std::invalid_argument("format must be a name, a vector of 2D points, or a "
                                    "dictionary whose \"points\" are X, Y, X, Y, ...");
    }
    std::vector<modulation::point> points(listed->size() / 2);
    for (size_t i = 0; i < points.size(); ++i) {
        points[i] = { gr_complex((*listed)[2 * i]), gr_complex((*listed)[2 * i + 1]) };
    }
    return { points, probabilities };
}

} // namespace gr::poltrack
