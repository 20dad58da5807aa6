// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <optional>

#include "dsp/core/dual_view.h"
#include "dsp/core/jones.h"

/*
 * The two edges of a signal's spectrum carry the same data, a symbol rate apart. Their
 * 2 x 2 correlation, upper x lower^H, does not depend on the format. Its eigenvectors are
 * the principal states of polarization, and its eigenphases are 2 pi times the timing of
 * each, in symbols (Godard's timing tone, for two polarizations).
 */
namespace gr::poltrack::dsp {

//! What one window of samples holds at the two edges.
struct band_edges {
    point upper; //!< rotated so that a clock at the nominal rate stands still
    point lower;
    double time; //!< of the window's middle, in symbols
};

class band_edge_filter
{
public:
    band_edge_filter(double sps, double rolloff);

    //! Of a window, in samples. Windows overlap by half.
    size_t length() const { return d_upper.size(); }

    //! The windows within the samples, of which the first is at `time` symbols.
    std::vector<band_edges> measure(const dual_view& in, double time = 0) const;

private:
    double d_sps;
    std::vector<sample> d_upper;
    std::vector<sample> d_lower;
};

//! The mean correlation, for a timing that advances by `drift` symbols a symbol.
jones edge_correlation(const std::vector<band_edges>& edges, double drift = 0);

/*!
 * The carrier offset, in symbol rates, of samples that come two a symbol on the symbol
 * clock, if their edges show it. It is the middle of the frequencies at which
 * the two edges are coherent. Unlike the middle of the power spectrum, that stays in
 * place when an echo makes one edge stronger than the other.
 */
std::optional<double> offset_of_edges(const dual_view& samples, double rolloff);

struct phasor_fit {
    double step;              //!< in cycles from one entry to the next
    std::complex<double> sum; //!< of the entries, rotated back to the first
};

//! The steady rotation of a series of phasors, up to half a cycle an entry.
phasor_fit fit_rotation(const std::vector<std::complex<double>>& phasors);

struct symbol_clock {
    double timing = 0; //!< by how many symbols it is ahead of the nominal one at time 0
    double drift = 0;  //!< by how much it is faster, as a fraction
};

struct clock_fit {
    symbol_clock clock;
    double
        prominence; //!< the tone's power over what noise reaches once in a hundred times
};

//! The timing is the mean of the two principal states'. The drift may be up to 490 ppm.
clock_fit fit_clock(const std::vector<band_edges>& edges, size_t polarizations);

} // namespace gr::poltrack::dsp
