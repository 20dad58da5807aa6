// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/carrier_path.h"
#include "dsp/acquisition/tap_regression.h"
#include "dsp/equalizer/mirror_solution.h"

namespace gr::poltrack::dsp {

//! A mirror's samples with what undoes the subcarrier's own: its taps' response at the
//! carrier, and then its path.
dual_record
undone_alike(const dual_record& samples, const jones& response, const carrier_path& path);

//! The part of an equalizer_fit that fits the taps of a mirror_solution.
class mirror_fit
{
public:
    //! The mirror's record is made as the subcarrier's own is.
    explicit mirror_fit(dual_record samples) : d_samples(std::move(samples)) {}

    void replace_samples(dual_record samples) { d_samples = std::move(samples); }

    //! Adds the correction to the symbols.
    void correct(const mirror_solution& mirror,
                 const jones& response,
                 const carrier_path& path,
                 dual_out symbols);

    //! Takes a share of the Newton step, from the errors of the symbols last corrected.
    void learn(mirror_solution& mirror, const dual_record& errors, float step);

    mirror_moments moments(dual_in symbols) const;

private:
    dual_record d_samples;
    dual_record d_undone;
    dual_record d_correction;
    std::optional<tap_regression> d_regression;
};

//! Where a mirror lies beyond the place at which its samples were taken.
struct mirror_place {
    double frequency; //!< in symbol rates
    int64_t lag;      //!< in symbols
};

//! Looks for the conjugate of undone_alike() samples in the errors, up to so many symbols
//! to either side.
std::optional<mirror_place>
find_mirror(const dual_record& undone, const dual_record& errors, int64_t reach);

} // namespace gr::poltrack::dsp
