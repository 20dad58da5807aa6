// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/band_folder.h"

#include <stdexcept>

namespace gr::poltrack::dsp {

band_folder::band_folder(size_t size, size_t folded_size, std::vector<size_t> omitted)
    : d_size(size), d_folded_size(folded_size), d_omitted(std::move(omitted))
{
    const auto is_bad = [&](size_t bins) {
        return bins % margin_parts != 0 || 2 * bins + folded_size > size;
    };
    if (folded_size == 0 || size % margin_parts != 0 || folded_size % margin_parts != 0 ||
        std::any_of(d_omitted.begin(), d_omitted.end(), is_bad)) {
        throw std::invalid_argument("the folded bands do not fit the transform");
    }
}

void band_folder::fold(const sample* in, size_t hops, sample* out, size_t stride) const
{
    fourier_transform forward;
    fourier_transform backward;
    const size_t half = d_folded_size / 2;
    const auto scale = [factor = 1 / static_cast<float>(d_size)](sample value) {
        return factor * value;
    };
    for (size_t block = 0; block < hops; ++block) {
        std::copy_n(in + block * hop(), d_size, forward.input(d_size));
        const sample* bins = forward.forward();
        for (size_t stream = 0; stream < streams(); ++stream) {
            const sample* above = bins + d_omitted[stream];
            const sample* below = bins + d_size - d_omitted[stream];
            sample* folded = backward.input(d_folded_size);
            std::transform(above, above + half, folded, scale);
            std::transform(below - half, below, folded + half, scale);
            // Where the two bands meet, a bin would belong to both.
            folded[half] = 0;
            folded[0] = d_omitted[stream] == 0 ? folded[0] : 0;
            std::copy_n(backward.backward() + d_folded_size / margin_parts,
                        folded_hop(),
                        out + stream * stride + block * folded_hop());
        }
    }
}

} // namespace gr::poltrack::dsp
