// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/framing/pilot_frame.h"

#include "dsp/modem/polarizations.h"

#include <map>
#include <numeric>

namespace gr::poltrack::dsp {
namespace {

// Two series of pilots count as the same from this squared correlation on.
constexpr double same_pilots = 0.9;

//! Sums over two series, for their squared correlation.
struct series_match {
    std::complex<double> product;
    double first = 0;
    double second = 0;

    void add(std::complex<double> a, std::complex<double> b)
    {
        product += a * std::conj(b);
        first += std::norm(a);
        second += std::norm(b);
    }
    bool same() const { return std::norm(product) > same_pilots * first * second; }
};

std::string polarization_name(size_t polarization)
{
    return polarization == 0 ? "X" : "Y";
}

} // namespace

pilot_frame::pilot_frame(int64_t length,
                         const std::vector<int64_t>& positions,
                         const std::vector<point>& values,
                         int64_t polarizations)
    : d_length(check_range<int64_t>("frame_length", length, 1, longest)),
      d_polarizations(check_polarizations(polarizations))
{
    if (values.size() != positions.size()) {
        const std::string rows = std::to_string(polarizations) + " x ";
        reject("values",
               rows + std::to_string(positions.size()) + ", a column for each position",
               rows + std::to_string(values.size()));
    }
    std::vector<size_t> order(positions.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), [&](size_t a, size_t b) {
        return positions[a] < positions[b];
    });
    for (const size_t i : order) {
        const std::string position = std::to_string(positions[i]);
        if (positions[i] < 0 || positions[i] >= length) {
            throw std::invalid_argument("positions has " + position +
                                        ", which is outside the frame's 0 to " +
                                        std::to_string(length - 1));
        }
        if (!d_positions.empty() && d_positions.back() == positions[i]) {
            throw std::invalid_argument("positions has " + position + " repeated");
        }
        const point value{ values[i][0], polarizations == 2 ? values[i][1] : 0 };
        if (!std::isfinite(std::norm(value[0]) + std::norm(value[1]))) {
            throw std::invalid_argument(
                "values must be finite, and the one at position " + position + " is not");
        }
        d_positions.push_back(positions[i]);
        d_values.push_back(value);
    }
    check_findable();
}

void pilot_frame::check_suits(int64_t polarizations) const
{
    if (check_polarizations(polarizations) != d_polarizations) {
        reject("polarizations",
               d_polarizations == 1 ? "1 for pilots of one polarization"
                                    : "2 for pilots of two polarizations",
               polarizations);
    }
}

void pilot_frame::check_findable() const
{
    for (size_t p = 0; p < d_polarizations; ++p) {
        const auto usable = static_cast<size_t>(
            std::count_if(d_values.begin(), d_values.end(), [p](const point& value) {
                return std::norm(value[p]) > 0;
            }));
        if (usable < fewest_pilots) {
            const std::string which =
                usable < size() ? " that are not zero in " + polarization_name(p) : "";
            throw std::invalid_argument(
                "too few pilots to find the frame by: there are " +
                std::to_string(usable) + which + ", and at least " +
                std::to_string(fewest_pilots) + " are needed");
        }
        for (size_t count = 1; 2 * count <= size(); ++count) {
            const int64_t shift = d_positions[count] - d_positions[0];
            if (size() % count == 0 &&
                shift * static_cast<int64_t>(size() / count) == d_length &&
                repeats_after(shift, p)) {
                throw std::invalid_argument(
                    "the pilots of " + polarization_name(p) + " repeat after " +
                    std::to_string(shift) +
                    " symbols, so the start of the frame cannot be found by them");
            }
        }
    }
}

bool pilot_frame::repeats_after(int64_t shift, size_t polarization) const
{
    const size_t step = first_from(d_positions[0] + shift);
    series_match match;
    for (size_t i = 0; i + step < size(); ++i) {
        if (d_positions[i + step] != d_positions[i] + shift) {
            return false;
        }
        match.add(d_values[i][polarization], d_values[i + step][polarization]);
    }
    return match.same();
}

size_t pilot_frame::first_from(int64_t position) const
{
    return std::lower_bound(d_positions.begin(), d_positions.end(), position) -
           d_positions.begin();
}

int64_t pilot_frame::payload_before(int64_t symbol) const
{
    const int64_t position = wrapped(symbol);
    return (symbol - position) / d_length * payload_length() + position -
           static_cast<int64_t>(first_from(position));
}

int64_t pilot_frame::first_payload() const
{
    size_t position = 0;
    while (position < size() && d_positions[position] == static_cast<int64_t>(position)) {
        ++position;
    }
    return static_cast<int64_t>(position);
}

int64_t pilot_frame::span_holding(size_t count) const
{
    int64_t span = 0;
    for (size_t i = 0; i < size(); ++i) {
        const auto frames = static_cast<int64_t>((i + count) / size());
        span = std::max(
            span, d_positions[(i + count) % size()] + frames * d_length - d_positions[i]);
    }
    return span;
}

int64_t pilot_frame::spacing() const
{
    std::map<int64_t, size_t> counts{ { 1, 0 } };
    for (size_t i = 1; i < size(); ++i) {
        const int64_t distance = d_positions[i] - d_positions[i - 1];
        counts[distance] += distance > 1 ? 1 : 0;
    }
    return std::max_element(
               counts.begin(),
               counts.end(),
               [](const auto& a, const auto& b) { return a.second < b.second; })
        ->first;
}

} // namespace gr::poltrack::dsp
