// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/leak_path.h"

#include "dsp/estimate/local_mean.h"
#include <numeric>

namespace gr::poltrack::dsp {

void leak_path::add_to(dual_out symbols) const
{
    for (size_t i = 0; i < d_values.size(); ++i) {
        sample* first = symbols[i % 2] + i / 2 * span;
        std::for_each(first, first + span, [value = d_values[i]](sample& symbol) {
            symbol += value;
        });
    }
}

void leak_path::learn(dual_in errors, size_t n, float step)
{
    std::vector<sample> measured = d_values;
    measured.resize(2 * (n / span));
    point mean{};
    for (size_t i = 0; i < measured.size(); ++i) {
        const sample* first = errors[i % 2] + i / 2 * span;
        measured[i] += step / span * std::accumulate(first, first + span, sample(0));
        mean[i % 2] += measured[i] * (2 / static_cast<float>(measured.size()));
    }
    for (size_t i = 0; i < measured.size(); ++i) {
        measured[i] -= mean[i % 2];
    }
    d_values = moving_mean(measured, 2).value_or(std::vector<sample>{});
}

std::optional<point> leak_path::opening() const
{
    return d_values.empty() ? std::nullopt
                            : std::optional(point{ d_values[0], d_values[1] });
}

} // namespace gr::poltrack::dsp
