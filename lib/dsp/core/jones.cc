// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/core/jones.h"

#include <algorithm>
#include <stdexcept>

namespace gr::poltrack::dsp {

jones inverse(const jones& m)
{
    const sample det = determinant(m);
    if (!std::isnormal(std::norm(det))) {
        return {};
    }
    return scaled({ m[3], -m[1], -m[2], m[0] }, std::conj(det) / std::norm(det));
}

jones nearest_unitary(const jones& m)
{
    const sample det = determinant(m);
    if (!std::isnormal(std::norm(det))) {
        return identity;
    }
    // M + |det M| M^-H has the singular vectors of M and two equal singular values.
    const sample phasor = det / std::sqrt(std::norm(det));
    const jones sum{ m[0] + phasor * std::conj(m[3]),
                     m[1] - phasor * std::conj(m[2]),
                     m[2] - phasor * std::conj(m[1]),
                     m[3] + phasor * std::conj(m[0]) };
    return scaled(sum, std::sqrt(2 / energy(sum)));
}

jones checked_channel(const jones& channel)
{
    // With the largest entry at 1, this is a PDL of about 60 dB: the inverse of such a
    // matrix keeps only four of a float's seven digits.
    constexpr float min_determinant = 1e-3F;
    float largest = 0;
    for (const sample entry : channel) {
        largest = std::max(largest, std::abs(entry));
    }
    const jones bounded = scaled(channel, 1 / largest);
    if (!std::all_of(bounded.begin(), bounded.end(), is_finite) ||
        std::abs(determinant(bounded)) < min_determinant) {
        throw std::invalid_argument("initial must be a finite, invertible 2 x 2 matrix");
    }
    return scaled(bounded, std::sqrt(2 / energy(bounded)));
}

} // namespace gr::poltrack::dsp
