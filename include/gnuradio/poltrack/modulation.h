// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/digital/constellation.h>
#include <gnuradio/poltrack/api.h>

#include <memory>
#include <string>
#include <vector>

namespace gr::poltrack {

namespace dsp {
class constellation;
}

/*!
 * \brief A dual-polarization modulation format, at unit mean power per polarization.
 *
 * Points may be given at any scale. A point's index is its label, most significant bit
 * first. `probabilities` has one entry for each point; none means that all are equal.
 * Constructors throw std::invalid_argument on a bad format.
 */
class POLTRACK_API modulation
{
public:
    using point = std::array<gr_complex, 2>;

    //! "ps-qpsk", "pm-qpsk", or "pm-16qam" to "pm-256qam"; also "DP-16QAM" and the like.
    modulation(const std::string& name, const std::vector<double>& probabilities = {});
    modulation(const char* name) : modulation(std::string(name)) {}

    //! The same 2D points in both polarizations.
    modulation(const std::vector<gr_complex>& points,
               const std::vector<double>& probabilities = {});

    //! 4D points.
    modulation(const std::vector<point>& points,
               const std::vector<double>& probabilities = {});

    //! A constellation of dimensionality 1 or 2. Its symbol map, if it applies one, sets
    //! the labels.
    modulation(const digital::constellation_sptr& constellation,
               const std::vector<double>& probabilities = {});

    //! The built-in format's name, or "custom".
    std::string name() const;
    std::vector<point> points() const;
    std::vector<double> probabilities() const;

    //! log2 of the number of 4D points, rounded down.
    unsigned bits_per_symbol() const;

    //! For the module's own blocks.
    const std::shared_ptr<const dsp::constellation>& tables() const { return d_tables; }

private:
    std::shared_ptr<const dsp::constellation> d_tables;
};

} // namespace gr::poltrack
