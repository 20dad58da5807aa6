// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/waveform/front_end.h"

namespace gr::poltrack::dsp {
namespace {

constexpr size_t balance_block = 1024;
constexpr size_t balance_memory = 256; // blocks

} // namespace

front_end::front_end(bool balance_iq) : d_balance_iq(balance_iq)
{
    set_shape({ balance_block, 0, balance_memory * balance_block });
}

front_end::moments front_end::moments_of(const sample* values, size_t n)
{
    moments sums{};
    for (size_t k = 0; k < n; ++k) {
        const double i = values[k].real();
        const double q = values[k].imag();
        sums = {
            sums[0] + i, sums[1] + q, sums[2] + i * i, sums[3] + q * q, sums[4] + i * q
        };
    }
    const auto mean = [&](size_t which) { return sums[which] / static_cast<double>(n); };
    return { mean(0),
             mean(1),
             mean(2) - mean(0) * mean(0),
             mean(3) - mean(1) * mean(1),
             mean(4) - mean(0) * mean(1) };
}

// Blocks far from the rest are left out: a tone or a burst at the start of a capture.
void front_end::train(dual_in in, size_t n)
{
    const size_t blocks = std::max<size_t>(n / balance_block, 1);
    std::vector<moments> each(blocks);
    for (size_t p = 0; p < 2; ++p) {
        for (size_t b = 0; b < blocks; ++b) {
            each[b] = moments_of(in[p] + b * balance_block, std::min(n, balance_block));
        }
        for (size_t which = 0; which < d_moments[p].size(); ++which) {
            std::sort(each.begin(), each.end(), [&](const moments& a, const moments& b) {
                return a[which] < b[which];
            });
            const double median = each[blocks / 2][which];
            const double reach =
                3 * (each[3 * blocks / 4][which] - each[blocks / 4][which]);
            double sum = 0;
            double count = 0;
            for (const moments& found : each) {
                if (std::abs(found[which] - median) <= reach) {
                    sum += found[which];
                    count += 1;
                }
            }
            d_moments[p][which] = sum / count;
        }
    }
    d_unusual_blocks = 0;
}

void front_end::run(dual_in in, size_t n)
{
    const dual_out out = emit(n);
    bool usual = true;
    for (size_t p = 0; p < 2; ++p) {
        moments& known = d_moments[p];
        const moments now =
            moments_of(in[p], (n + 3) / 4); // enough for what drifts so slowly
        const double power_ratio = (now[2] + now[3]) / (known[2] + known[3]);
        usual = usual && power_ratio > 0.1 && power_ratio < 10;
        for (size_t which = 0; usual && which < known.size(); ++which) {
            known[which] += (now[which] - known[which]) / (4 * balance_memory);
        }

        const double leak = known[4] / known[2];
        const double gain = std::sqrt(known[2] / (known[3] - leak * known[4]));
        // Beyond this, it is not an imbalance but a missing or repeated channel.
        const bool balance = d_balance_iq && gain > 0.1 && gain < 10;
        const auto from_q = static_cast<float>(balance ? gain : 1);
        const auto from_i = static_cast<float>(balance ? -gain * leak : 0);
        const sample mean(static_cast<float>(known[0]), static_cast<float>(known[1]));
        const sample* from = in[p];
        sample* to = out[p];
        for (size_t k = 0; k < n; ++k) {
            const sample centred = from[k] - mean;
            to[k] = { centred.real(), from_i * centred.real() + from_q * centred.imag() };
        }
    }
    d_unusual_blocks = usual ? 0 : d_unusual_blocks + 1;
    if (d_unusual_blocks == balance_memory / 4) {
        retrain();
    }
}

} // namespace gr::poltrack::dsp
