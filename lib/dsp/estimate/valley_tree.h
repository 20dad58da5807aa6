// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/estimate/band_spectrum.h"

namespace gr::poltrack::dsp {

/*!
 * A fine spectrum, cut in two at its deepest valley, and each part again while it has
 * one. Carriers that touch have a valley between them, which is as narrow as their
 * roll-off. An echo makes valleys too, so a part need not be a carrier.
 */
class valley_tree
{
public:
    //! The bins from `first` to `end`, counted from the lowest of the whole spectrum.
    struct part {
        size_t first;
        size_t end;
        size_t lower = 0; //!< the index of its first half, whose other is next, or 0
    };

    explicit valley_tree(const dual_view& samples);

    //! The whole is the first.
    const std::vector<part>& parts() const { return d_parts; }

    //! Its edges lie at half of its height. There is none if it is as narrow as a tone.
    std::optional<carrier_band> band_of(const part& stretch) const;

private:
    struct valley {
        size_t bin = 0;
        double depth = 0; //!< over the least that counts
    };

    void measure(const dual_view& samples, size_t bins);
    double mean(double first, double end) const;
    double scatter() const;
    valley deepest_in(const part& stretch) const;

    size_t d_start = 0;             // the transform's bin that is counted as 0
    std::vector<double> d_integral; // of the level
    double d_floor = 0;
    double d_scatter = 0;
    std::vector<part> d_parts;
};

} // namespace gr::poltrack::dsp
