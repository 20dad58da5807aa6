// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/jones.h"
#include "dsp/modem/slicer.h"

namespace gr::poltrack::dsp {

//! A real 4 x 4 matrix on (Re x, Im x, Re y, Im y), column by column.
using matrix4 = std::array<float, 16>;

matrix4 real_form(const jones& m);

//! The Jones matrix nearest to a real one.
jones complex_part(const matrix4& m);

//! The rotation nearest to m: U diag(1, 1, 1, +-1) V^T from its SVD. Nothing if m is zero
//! or not finite.
std::optional<matrix4> nearest_rotation(const matrix4& m);

/*!
 * Resolves the order of the four tributaries, by a search over the format's symmetries.
 *
 * A blind loop with six degrees of freedom may end with the I of one polarization paired
 * with the Q of the other, or with both conjugated: the constellation looks the same.
 * A fibre does neither, so the right one of these solutions is the most complex-linear.
 */
class tributary_order
{
public:
    explicit tributary_order(const constellation::sptr& format);

    matrix4 most_complex_linear(const matrix4& rotation) const;

    //! Whether the format looks the same in every order, as square QAM does and cross QAM
    //! does not.
    bool interchangeable() const { return d_symmetries.size() >= orders; }

private:
    //! XI may have any of three tributaries as its Q, with either sign.
    static constexpr size_t orders = 6;

    std::vector<matrix4> d_symmetries;
};

} // namespace gr::poltrack::dsp
