// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/modem/formats.h"

#include "dsp/core/checks.h"
#include "dsp/modem/apsk.h"

#include <cctype>
#include <locale>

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

//! Gray-mapped, with label 0 on the positive real axis.
std::vector<sample> psk(uint32_t bits)
{
    std::vector<sample> plane(size_t{ 1 } << bits);
    for (uint32_t step = 0; step < plane.size(); ++step) {
        const double phase = 2 * pi * step / static_cast<double>(plane.size());
        plane[gray(step)] = point_on_circle(1, phase);
    }
    return plane;
}

/*!
 * Two rings of four, in which each point's neighbours are equally far. Labels are the
 * ring, then the QPSK label of the quadrant. No labelling does better than this one's 4/3
 * bits between neighbours, since the neighbours form triangles.
 */
std::vector<sample> two_rings(uint32_t /*bits*/)
{
    const float outer = 1 + std::sqrt(3.0F);
    std::vector<sample> plane = qam(2);
    plane.insert(plane.end(),
                 { { outer, 0 }, { 0, -outer }, { 0, outer }, { -outer, 0 } });
    return plane;
}

//! A format that both polarizations carry independently.
struct plane_format {
    std::string name;
    uint32_t bits;
    std::vector<sample> (*points)(uint32_t bits);
    std::vector<std::string> spellings; //!< as bare() leaves them
};

std::vector<plane_format> plane_formats()
{
    // A bare "8" would not say which of two formats it means.
    std::vector<plane_format> formats{
        { "bpsk", 1, psk, { "bpsk", "2psk", "psk2", "2" } },
        { "qpsk", 2, qam, { "qpsk", "4qam", "qam4", "4psk", "psk4", "4" } },
        { "8psk", 3, psk, { "8psk", "psk8" } },
        { "8qam", 3, two_rings, { "8qam", "qam8" } },
    };
    for (const uint32_t bits : { 4, 5, 6, 7, 8, 10 }) {
        const std::string order = std::to_string(1U << bits);
        formats.push_back(
            { order + "qam", bits, qam, { order + "qam", "qam" + order, order } });
    }
    return formats;
}

bool begins_with(const std::string& text, const std::string& start)
{
    return text.rfind(start, 0) == 0;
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
        if (begins_with(letters, prefix)) {
            return letters.substr(prefix.size());
        }
    }
    return letters;
}

//! Probabilities in proportion to exp(-nu |x|^2), with nu found by bisection.
std::vector<double> maxwell_boltzmann(const std::vector<sample>& plane, double entropy)
{
    // On the odd integers, this nu leaves 1e-17 outside the four innermost points.
    double steepest = 8;
    double flattest = 0;
    std::vector<double> law(plane.size());
    for (int halving = 0; halving < std::numeric_limits<double>::digits; ++halving) {
        const double nu = (steepest + flattest) / 2;
        double sum = 0;
        double energy = 0;
        for (size_t i = 0; i < plane.size(); ++i) {
            law[i] = std::exp(-nu * std::norm(plane[i]));
            sum += law[i];
            energy += law[i] * std::norm(plane[i]);
        }
        const double bits = (std::log(sum) + nu * energy / sum) / std::log(2.0);
        (bits > entropy ? flattest : steepest) = nu;
    }
    return law;
}

constexpr const char* shaped_prefix = "pcs";

//! `entropy` is the end of the name, in bits a polarization.
constellation::sptr shaped_format(const plane_format& base,
                                  const std::string& entropy,
                                  const std::vector<double>& probabilities)
{
    std::istringstream text(entropy);
    text.imbue(std::locale::classic());
    double bits = 0;
    // Shaping cannot go below the 2 bits of the four innermost points.
    if (!(text >> bits) || !text.eof() || bits <= 2 || bits > base.bits) {
        reject("the entropy that ends the name of format pcs-" + base.name,
               "above 2 and at most " + std::to_string(base.bits) +
                   " bits a polarization",
               "'" + entropy + "'");
    }
    const std::vector<sample> plane = base.points(base.bits);
    if (!probabilities.empty() || bits == base.bits) {
        return std::make_shared<constellation>(plane, probabilities, "pm-" + base.name);
    }
    std::ostringstream name;
    name.imbue(std::locale::classic());
    name.precision(std::numeric_limits<double>::digits10);
    name << shaped_prefix << '-' << base.name << '-' << bits;
    return std::make_shared<constellation>(
        plane, maxwell_boltzmann(plane, bits), name.str());
}

} // namespace

constellation::sptr named_format(const std::string& name,
                                 const std::vector<double>& probabilities)
{
    const std::string wanted = bare(name);
    if (wanted == "psqpsk") {
        return std::make_shared<constellation>(switched_qpsk(), probabilities, "ps-qpsk");
    }
    std::string known = "ps-qpsk, ";
    for (const plane_format& format : plane_formats()) {
        const bool can_be_shaped = format.points != psk && format.bits > 2;
        for (const std::string& spelling : format.spellings) {
            if (wanted == spelling) {
                return std::make_shared<constellation>(
                    format.points(format.bits), probabilities, "pm-" + format.name);
            }
            const std::string stem = shaped_prefix + spelling;
            if (can_be_shaped && begins_with(wanted, stem)) {
                return shaped_format(format, wanted.substr(stem.size()), probabilities);
            }
        }
        known += "pm-" + format.name + ", ";
    }
    for (const size_t order : apsk_orders) {
        const std::string stem = std::to_string(order) + "apsk";
        if (begins_with(wanted, stem)) {
            // The separators between the ratios count, so these are read from the name.
            const ring_ratios ratios =
                ring_ratios_in(order, name.substr(name.find_first_of("kK") + 1));
            return std::make_shared<constellation>(
                apsk(ratios), probabilities, apsk_name(ratios));
        }
        known += "pm-" + stem + ", ";
    }
    reject("format",
           known + "a shaped QAM such as pcs-64qam-5.4, or a constellation",
           "'" + name + "'");
}

bool is_named(const constellation& format)
{
    return begins_with(format.name(), shaped_prefix) ||
           (format.name() != "custom" && format.probabilities().empty());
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
