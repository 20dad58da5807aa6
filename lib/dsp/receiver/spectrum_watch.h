// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_view.h"

namespace gr::poltrack::dsp {

//! Notices that the spectrum has changed, as when a signal comes out of noise.
class spectrum_watch
{
public:
    //! Takes the spectrum of these samples as the one that is known.
    void remember(const dual_view& samples) { d_known = levels_of(samples); }

    bool differs(const dual_view& samples) const;

    //! So many samples are enough.
    static constexpr size_t probe = 2048;

private:
    static constexpr size_t bands = 32;
    using levels = std::array<double, bands>;

    static levels levels_of(const dual_view& samples);

    levels d_known{};
};

} // namespace gr::poltrack::dsp
