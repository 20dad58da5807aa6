// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/fourier_transform.h"

namespace gr::poltrack::dsp {

/*!
 * Cuts slower streams out of one input, with one forward transform for them all.
 *
 * Each stream has a band of positive frequencies and the same band of negative ones, both
 * moved towards zero until they meet. That treats I and Q as two real signals. So a
 * carrier keeps its image, and a subcarrier its mirror, for a receiver to cancel.
 */
class band_folder
{
public:
    //! A transform has a margin of this part of it at either end.
    static constexpr size_t margin_parts = 16;

    /*!
     * \param size of the input's transforms, and `folded_size` of the streams'
     * \param omitted for each stream, the bins between zero and its band
     *
     * All are multiples of `margin_parts`, which makes the phase run on between blocks.
     * Throws std::invalid_argument if they are not, or if a band does not fit.
     */
    band_folder(size_t size, size_t folded_size, std::vector<size_t> omitted);

    size_t streams() const { return d_omitted.size(); }
    size_t margin() const { return d_size / margin_parts; }
    size_t hop() const { return d_size - 2 * margin(); }
    size_t folded_hop() const { return d_folded_size - 2 * d_folded_size / margin_parts; }

    //! Reads so many hops with a margin at either end. The streams are written `stride`
    //! samples apart.
    void fold(const sample* in, size_t hops, sample* out, size_t stride) const;

private:
    size_t d_size;
    size_t d_folded_size;
    std::vector<size_t> d_omitted;
};

} // namespace gr::poltrack::dsp
