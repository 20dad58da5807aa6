// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/types.h"

#include <string>

namespace gr::poltrack::dsp {

struct echo {
    double delay; //!< s
    double level_db;
    double phase_deg;
    std::string tributary; //!< XI, XQ, YI or YQ, or empty for the whole field
};

//! The frequency response of a direct path and its echoes. Those of the whole field are
//! copies of the signal with the tributaries' echoes in it.
class echo_response
{
public:
    echo_response(const std::vector<echo>& echoes, double sample_rate);

    //! The gains of XI, XQ, YI and YQ, at a frequency in cycles a sample.
    std::array<sample, 4> at(double frequency) const;

    //! How far the impulse response reaches either way, in samples.
    double reach() const;

private:
    struct path {
        double delay; // samples
        std::complex<double> gain;
    };
    static constexpr size_t field = 4;

    std::array<std::vector<path>, field + 1> d_paths; // of each tributary, and the field
};

} // namespace gr::poltrack::dsp
