// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/formats.h"

#include "dsp/core/checks.h"

#include <cctype>

namespace gr::poltrack::dsp {
namespace {

uint32_t gray(uint32_t value) { return value ^ (value >> 1U); }

sample odd_point(uint32_t column, uint32_t row)
{
    return { static_cast<float>(2 * column + 1), static_cast<float>(2 * row + 1) };
}

//! Labels are the sign of I, the sign of Q, then the label in the first quadrant.
std::vector<sample> mirrored(const std::vector<sample>& first_quadrant)
{
    std::vector<sample> plane;
    for (const float sign_i : { 1.0F, -1.0F }) {
        for (const float sign_q : { 1.0F, -1.0F }) {
            for (const sample value : first_quadrant) {
                plane.emplace_back(sign_i * value.real(), sign_q * value.imag());
            }
        }
    }
    return plane;
}

/*!
 * Square QAM, Gray-mapped. Cross QAM has no Gray map: it is a Gray-mapped 2:1 rectangle
 * whose outer columns are folded onto the top.
 */
std::vector<sample> qam(uint32_t bits)
{
    const uint32_t rows = 1U << (bits / 2 - 1);
    const uint32_t columns = rows << (bits % 2);
    const uint32_t kept = bits % 2 == 0 ? columns : 3 * columns / 4;
    std::vector<sample> quadrant(size_t{ rows } * columns);
    for (uint32_t column = 0; column < columns; ++column) {
        for (uint32_t row = 0; row < rows; ++row) {
            sample value = odd_point(column, row);
            if (column >= kept) {
                value = row < rows / 2 ? odd_point(columns - 1 - column, rows + row)
                                       : odd_point(column - rows, 2 * rows - 1 - row);
            }
            quadrant[gray(column) * rows + gray(row)] = value;
        }
    }
    return mirrored(quadrant);
}

//! One bit for the polarization, two for the QPSK point in it.
std::vector<point> switched_qpsk()
{
    std::vector<point> points;
    for (const bool in_x : { true, false }) {
        for (const sample value : qam(2)) {
            points.push_back(in_x ? point{ value, 0 } : point{ 0, value });
        }
    }
    return points;
}

//! Lower case, without separators or a prefix that means "both polarizations".
std::string bare(const std::string& name)
{
    std::string letters;
    for (const unsigned char character : name) {
        if (character != '-' && character != '_' && character != ' ') {
            letters += static_cast<char>(std::tolower(character));
        }
    }
    for (const std::string prefix : { "pdm", "pm", "dp" }) {
        if (letters.rfind(prefix, 0) == 0) {
            return letters.substr(prefix.size());
        }
    }
    return letters;
}

} // namespace

constellation::sptr named_format(const std::string& name,
                                 const std::vector<double>& probabilities)
{
    const std::string wanted = bare(name);
    if (wanted == "psqpsk") {
        return std::make_shared<constellation>(switched_qpsk(), probabilities, "ps-qpsk");
    }
    if (wanted == "qpsk" || wanted == "4qam" || wanted == "qam4") {
        return std::make_shared<constellation>(qam(2), probabilities, "pm-qpsk");
    }
    for (uint32_t bits = 4; bits <= 8; ++bits) {
        const std::string order = std::to_string(1U << bits);
        if (wanted == order + "qam" || wanted == "qam" + order) {
            return std::make_shared<constellation>(
                qam(bits), probabilities, "pm-" + order + "qam");
        }
    }
    reject("format",
           "ps-qpsk, pm-qpsk, pm-16qam, pm-32qam, pm-64qam, pm-128qam, pm-256qam or a "
           "constellation",
           "'" + name + "'");
}

paper_settings settings_for(const constellation& format)
{
    const auto settings = [&](const char* name, paper_settings tuned) {
        if (format.name() != name || !format.probabilities().empty()) {
            tuned.step_constant = 0;
        }
        return tuned;
    };
    if (format.size() <= 8 && !format.separable()) {
        return settings("ps-qpsk", { 27, 31, 13, 32, 0.04 });
    }
    if (format.size() <= 4 * 4) {
        return settings("pm-qpsk", { 64, 16, 19, 32, 0.16 });
    }
    if (format.size() <= 16 * 16) {
        return settings("pm-16qam", { 400, 16, 19, 32, 0.04 });
    }
    if (format.size() <= 64 * 64) {
        return settings("pm-64qam", { 2352, 16, 19, 64, 0.035 });
    }
    return settings("pm-256qam", { 6084, 16, 19, 64, 0.017 });
}

} // namespace gr::poltrack::dsp
