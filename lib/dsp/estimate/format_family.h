// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <string>

namespace gr::poltrack::dsp {

//! A built-in 2D format with all its Maxwell-Boltzmann shapings, whose probabilities fall
//! as exp(-slope |point|^2).
struct format_family {
    std::string base;    //!< as "64qam", or "16apsk" for each ratio of its rings
    std::string uniform; //!< the name without shaping

    //! Neighbours are 2 apart, and the outermost points lie on the diagonals.
    std::vector<sample> points;

    //! With a steeper slope it would be a smaller format. It is 0 if none is shaped.
    double steepest;

    std::vector<double> law(double slope) const;
    double entropy(double slope) const; //!< in bits
    double slope_for(double bits) const;

    //! As named_format() takes it. Its entropy is round where that could be.
    std::string name(double slope) const;
};

//! The simplest comes first. BPSK and PS-QPSK are not among them: moments show those.
const std::vector<format_family>& format_families();

//! A format's name without its shaping or its ratios: "64qam" for pm-64qam and for
//! pcs-64qam-5.4.
std::string base_of(const std::string& name);

//! The family of the format with this name, or null.
const format_family* family_with(const std::string& name);

} // namespace gr::poltrack::dsp
