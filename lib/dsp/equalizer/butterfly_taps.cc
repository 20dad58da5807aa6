// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/butterfly_taps.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

namespace {

// The difference over a symbol is this share of the derivative, on average over the band.
constexpr double difference_gain = pi / 4;

} // namespace

butterfly_taps::butterfly_taps(size_t greatest_reach) : d_taps(2 * greatest_reach + 1)
{
    (*this)[0] = identity;
}

void butterfly_taps::set_reach(std::ptrdiff_t reach)
{
    d_reach = std::min(reach, greatest_reach());
    for (std::ptrdiff_t j = d_reach + 1; j <= greatest_reach(); ++j) {
        (*this)[j] = (*this)[-j] = {};
    }
}

jones butterfly_taps::response(double frequency) const
{
    const sample step = unit_phasor(pi * frequency);
    jones sum{};
    for (std::ptrdiff_t j = d_reach; j >= -d_reach; --j) {
        sum = plus((*this)[j], sum, step);
    }
    return scaled(sum, unit_phasor(-pi * frequency * static_cast<double>(d_reach)));
}

double butterfly_taps::centroid() const
{
    double moment = 0;
    double sum = 1e-30;
    for (std::ptrdiff_t j = -d_reach; j <= d_reach; ++j) {
        moment += energy((*this)[j]) * static_cast<double>(j) / 2;
        sum += energy((*this)[j]);
    }
    return moment / sum;
}

butterfly_taps butterfly_taps::slope() const
{
    butterfly_taps difference(d_reach + 1);
    difference.set_reach(d_reach + 1);
    difference[0] = {};
    for (std::ptrdiff_t j = -d_reach; j <= d_reach; ++j) {
        difference[j + 1] = (*this)[j];
        difference[j - 1] = plus(difference[j - 1], (*this)[j], -1);
    }
    return difference;
}

void butterfly_taps::multiply(const jones& left, const jones& right)
{
    // Each entry of a tap adds a multiple of one matrix, which vectorizes.
    const auto count = static_cast<size_t>(2 * d_reach + 1);
    jones* taps = &(*this)[-d_reach];
    std::vector<sample> entries(4 * count);
    for (size_t k = 0; k < count; ++k) {
        for (size_t i = 0; i < 4; ++i) {
            entries[i * count + k] = std::conj(std::exchange(taps[k][i], 0));
        }
    }
    for (size_t i = 0; i < 4; ++i) {
        const point column{ left[i / 2], left[2 + i / 2] };
        const point row{ std::conj(right[2 * (i % 2)]),
                         std::conj(right[2 * (i % 2) + 1]) };
        simd::add_multiples(&entries[i * count], outer(column, row), taps, count);
    }
}

void butterfly_taps::cascade(const std::function<jones(double)>& factor)
{
    const size_t points =
        2 * d_taps.size() + 16; // so that no tail wraps round onto the taps
    std::vector<jones> taps(d_taps.size());
    for (size_t i = 0; i < points; ++i) {
        const double frequency =
            (2 * static_cast<double>(i) + 1) / static_cast<double>(points) - 1;
        const jones value = product(factor(frequency), response(frequency));
        const sample step = unit_phasor(-pi * frequency);
        sample phasor =
            unit_phasor(pi * frequency * static_cast<double>(greatest_reach())) /
            static_cast<float>(points);
        for (jones& tap : taps) {
            tap = plus(tap, value, phasor);
            phasor *= step;
        }
    }
    d_taps = taps;
    d_reach = greatest_reach();
}

void butterfly_taps::delay_output(size_t polarization, int symbols)
{
    const butterfly_taps before = *this;
    const std::ptrdiff_t shift = 2 * std::ptrdiff_t{ symbols };
    set_reach(d_reach + std::abs(shift));
    for (std::ptrdiff_t j = -d_reach; j <= d_reach; ++j) {
        const jones from =
            std::abs(j + shift) <= before.reach() ? before[j + shift] : jones{};
        std::copy_n(&from[2 * polarization], 2, &(*this)[j][2 * polarization]);
    }
}

dual_record butterfly_taps::apply(const dual_view& samples, size_t margin) const
{
    dual_record out(samples.size() / 2, margin);
    const auto reach = static_cast<size_t>(d_reach);
    const dual_in in =
        samples.read(-d_reach, samples.size() + 2 * reach + simd::fir_window::overread) +
        reach;
    simd::fir_window window(reach, 2);
    for (size_t k = 0; k + equalizer_block <= out.size(); k += equalizer_block) {
        window.load(in + 2 * k, reach);
        window.filter(&(*this)[0], out.data() + k);
    }
    return out;
}

dual_record butterfly_taps::apply_to_input(const dual_view& samples, size_t input) const
{
    butterfly_taps taps = *this;
    taps.multiply(identity, input == 0 ? diagonal(1, 0) : diagonal(0, 1));
    return taps.apply(samples);
}

std::array<int, 2> aligning_delays(const butterfly_taps& taps, size_t polarizations)
{
    constexpr double spacing = 0.04;   // It tells delays apart up to 12 symbols.
    constexpr int steps = 10;          // on either side, to just inside the band's edge
    constexpr float least_pmd = 0.04F; // in symbols, above the taps' noise
    constexpr float least_share_across = 0.07F;
    std::vector<jones> rotations;
    jones mean{};
    for (int step = -steps; step < steps; ++step) {
        const auto at = [&](int place) {
            const jones response = taps.response(place * spacing);
            return polarizations == 2 ? nearest_unitary(response) : response;
        };
        rotations.push_back(product(at(step + 1), adjoint(at(step))));
        mean = plus(mean, rotations.back());
    }
    const double x = std::arg(mean[0]) / (2 * pi * spacing);
    if (polarizations == 1) {
        return { static_cast<int>(std::lround(x)), 0 };
    }
    const double y = std::arg(mean[3]) / (2 * pi * spacing);

    const auto pmd_if_delayed = [&](int delay) {
        sample sum = 0;
        for (size_t i = 0; i < rotations.size(); ++i) {
            sum += rotations[i][1] *
                   unit_phasor(2 * pi * spacing * static_cast<double>(i) * delay);
        }
        return std::abs(sum) / static_cast<float>(2 * pi * spacing * 2 * steps);
    };
    auto apart = static_cast<int>(std::lround(y - x));
    float most = std::max(2 * pmd_if_delayed(apart), least_pmd);
    const auto farthest =
        static_cast<int>(std::min<std::ptrdiff_t>(taps.greatest_reach() / 2, 10));
    for (int delay = -farthest; delay <= farthest; ++delay) {
        // A delay that is left is PMD too, and that seldom lies so exactly along X and Y.
        const float least =
            least_share_across * static_cast<float>(std::abs(delay - (y - x)));
        if (const float pmd = pmd_if_delayed(delay); pmd > std::max(most, least)) {
            most = pmd;
            apart = delay;
        }
    }
    const auto both = static_cast<int>(std::lround((x + y - apart) / 2));
    return { both, both + apart };
}

double timing_error(dual_in slopes, dual_in errors, size_t n)
{
    const auto [in_x, in_y] = simd::energies(slopes, n);
    return -difference_gain * trace(simd::outer_sum(errors, slopes, n)).real() /
           (in_x + in_y + 1e-30);
}

double timing_variance(dual_in slopes, dual_in errors, size_t n)
{
    const auto [in_x, in_y] = simd::energies(slopes, n);
    const auto [error_x, error_y] = simd::energies(errors, n);
    return std::pow(difference_gain / (in_x + in_y + 1e-30), 2) *
           (double{ in_x } * error_x + double{ in_y } * error_y) /
           static_cast<double>(2 * n);
}

double timing_error(const butterfly_taps& taps, const jones& edges)
{
    return std::arg(trace(product(taps.response(0.5),
                                  product(edges, adjoint(taps.response(-0.5)))))) /
           (2 * pi);
}

jones pmd_error(dual_in z, dual_in errors, size_t n, size_t lag)
{
    const auto [in_x, in_y] = simd::energies(z, n);
    const jones earlier =
        simd::outer_sum(errors, moved(z, -static_cast<int64_t>(lag)), n);
    return scaled(plus(adjoint(earlier), simd::outer_sum(errors, z + lag, n), -1),
                  1 / (in_x + in_y + 1e-30F));
}

} // namespace gr::poltrack::dsp
