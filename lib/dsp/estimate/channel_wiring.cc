// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/channel_wiring.h"

#include "dsp/estimate/band_spectrum.h"

namespace gr::poltrack::dsp {
namespace {

std::array<float, 4> tributaries_at(dual_in in, size_t k)
{
    return { in.x[k].real(), in.x[k].imag(), in.y[k].real(), in.y[k].imag() };
}

using tributary_matrix = std::array<std::array<double, 4>, 4>;

} // namespace

void channel_wiring::copy(const dual_view& samples,
                          int64_t first,
                          size_t n,
                          dual_out out) const
{
    if (y_delay != 0) {
        std::vector<sample> unused(n);
        samples.copy(first, n, { out.x, unused.data() });
        samples.copy(first + y_delay, n, { unused.data(), out.y });
    } else {
        samples.copy(first, n, out);
    }
    for (size_t k = 0, end = straight() ? 0 : n; k < end; ++k) {
        const std::array<float, 4> values = tributaries_at(out, k);
        for (size_t p = 0; p < 2; ++p) {
            const float q = values[order[2 * p + 1]];
            out[p][k] = { values[order[2 * p]], conjugated[p] ? -q : q };
        }
    }
}

std::vector<channel_wiring> distinct_wirings()
{
    using channels = std::array<size_t, 4>;
    std::vector<channel_wiring> wirings;
    for (const channels& order :
         { channels{ 0, 1, 2, 3 }, channels{ 0, 2, 1, 3 }, channels{ 0, 3, 1, 2 } }) {
        wirings.push_back({ order, { false, false } });
        wirings.push_back({ order, { false, true } });
    }
    return wirings;
}

channel_wiring likeliest_wiring(const dual_view& samples)
{
    constexpr size_t size = 256;
    constexpr size_t most_frames = 256;
    // Another wiring must explain the spectrum this much better than the straight one.
    constexpr double plain_evidence = 2;

    // For each positive frequency, the channels' powers and their parts in quadrature.
    std::vector<tributary_matrix> sums(size / 2);
    for_each_periodogram(samples, size, most_frames, [&](dual_in bins) {
        for (size_t bin = 1; bin < size / 2; ++bin) {
            std::array<sample, 4> parts{};
            for (size_t p = 0; p < 2; ++p) {
                const sample image = std::conj(bins[p][size - bin]);
                parts[2 * p] = bins[p][bin] + image;
                parts[2 * p + 1] = (bins[p][bin] - image) * sample(0, -1);
            }
            for (size_t a = 0; a < 4; ++a) {
                sums[bin][a][a] += std::norm(parts[a]);
                for (size_t b = a + 1; b < 4; ++b) {
                    sums[bin][a][b] += (parts[a] * std::conj(parts[b])).imag();
                }
            }
        }
    });
    const auto power = [](const tributary_matrix& m) {
        return m[0][0] + m[1][1] + m[2][2] + m[3][3];
    };
    double least_power = 1e-300;
    for (const tributary_matrix& m : sums) {
        least_power = std::max(least_power, 1e-3 * power(m));
    }
    const auto asymmetry = [&](const channel_wiring& wiring) {
        const auto [xi, xq, yi, yq] = wiring.order;
        double sum = 0;
        for (const tributary_matrix& m : sums) {
            sum += std::pow((m[xi][xq] + (wiring.conjugated[1] ? -1 : 1) * m[yi][yq]) /
                                (power(m) + least_power),
                            2);
        }
        return sum;
    };
    channel_wiring best;
    double most = plain_evidence * asymmetry(best);
    for (const channel_wiring& wiring : distinct_wirings()) {
        if (const double value = asymmetry(wiring); value > most) {
            most = value;
            best = wiring;
        }
    }
    return best;
}

channel_faults check_channels(const dual_view& samples)
{
    constexpr size_t enough = 1U << 14U;
    constexpr double dead_level = 0.02; // of the strongest channel's amplitude
    constexpr double copy_correlation = 0.995;

    const size_t stride = samples.size() / enough + 1;
    std::array<double, 4> sums{};
    tributary_matrix products{};
    double count = 0;
    for (size_t k = 0; k < samples.size(); k += stride, ++count) {
        const std::array<float, 4> values = tributaries_at(samples.data(), k);
        for (size_t a = 0; a < 4; ++a) {
            sums[a] += values[a];
            for (size_t b = 0; b < 4; ++b) {
                products[a][b] += double{ values[a] } * values[b];
            }
        }
    }
    const auto covariance = [&](size_t a, size_t b) {
        return products[a][b] - sums[a] * sums[b] / count;
    };
    double strongest = 0;
    for (size_t a = 0; a < 4; ++a) {
        strongest = std::max(strongest, covariance(a, a));
    }
    const auto alive = [&](size_t a) {
        return covariance(a, a) > dead_level * dead_level * strongest;
    };
    channel_faults faults;
    size_t living = 0;
    for (size_t a = 0; a < 4; ++a) {
        living += alive(a) ? 1 : 0;
        faults.dead = alive(a) ? faults.dead : a;
        for (size_t b = a + 1; b < 4 && !faults.copies; ++b) {
            if (alive(a) && alive(b) &&
                std::abs(covariance(a, b)) >
                    copy_correlation * std::sqrt(covariance(a, a) * covariance(b, b))) {
                faults.copies = { a, b };
            }
        }
    }
    faults.dead = living == 3 ? faults.dead : std::nullopt;
    return faults;
}

} // namespace gr::poltrack::dsp
