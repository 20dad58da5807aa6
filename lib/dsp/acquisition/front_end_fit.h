// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/equalizer_fit.h"
#include "dsp/acquisition/link_solution.h"
#include "dsp/equalizer/sampler.h"
#include <functional>

namespace gr::poltrack::dsp {

/*!
 * What the errors of a fit say about all that comes before its taps: the receiver's DC
 * and image, tones and the timing. It changes the link, whose record must then be taken
 * again.
 */
class front_end_fit
{
public:
    //! Records the link's window through a model, free of the fit's carrier. Without
    //! `input` it takes zeros, so that only what the model subtracts comes out.
    using recorder =
        std::function<dual_record(const front_end_model&, sampler::part, bool input)>;

    front_end_fit(link_solution& link, equalizer_fit& fit, recorder record);

    //! One Newton step on all that the link has.
    void refine();
    //! Gives the link, or the fit, the tones and echoes that it lacks, at a size of zero.
    //! Returns whether there were any.
    bool discover();

private:
    using factors = std::array<complex_vector, 2>;

    factors regress(const std::vector<dual_record>& records) const;
    bool shows_image() const;
    std::optional<dual_record> image_record() const;
    dual_record record_of_dc() const;
    void refine_image(const factors& found, size_t first);
    void refine_timing();
    void add_tone_records(std::vector<dual_record>& records) const;
    void refine_tones(const factors& found, size_t first);
    double from_carrier(double frequency) const;
    bool is_at_a_carrier(double frequency) const;
    bool discover_tones();

    link_solution& d_link;
    front_end_model& d_model;
    const receiver_design& d_design;
    equalizer_fit& d_fit;
    recorder d_record;
    double d_symbols;
};

} // namespace gr::poltrack::dsp
