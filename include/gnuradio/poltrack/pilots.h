// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/modulation.h>

namespace gr::poltrack {

namespace dsp {
class pilot_frame;
}

/*!
 * \brief A frame that repeats without end: its length, and the known symbols in it.
 *
 * The other positions of the frame carry the payload.
 */
class POLTRACK_API pilots
{
public:
    /*!
     * Throws std::invalid_argument if a position is repeated or outside the frame, if
     * there is not one value for each, or if the frame cannot be found by these pilots.
     *
     * \param frame_length in symbols, pilots included
     * \param positions counted from 0, in any order
     * \param values X and Y of each pilot, on the payload's scale
     * \param polarizations with 1 the signal has only X, and Y's values become zero
     */
    pilots(int64_t frame_length,
           const std::vector<int64_t>& positions,
           const std::vector<modulation::point>& values,
           int64_t polarizations = 2);

    /*!
     * A preamble, and then a pilot in every `spacing` symbols, or none if that is 0. They
     * are drawn from the format by the seed, independently in X and Y.
     */
    static pilots periodic(const modulation& format,
                           int64_t frame_length,
                           int64_t preamble = 256,
                           int64_t spacing = 32,
                           uint64_t seed = 0,
                           int64_t polarizations = 2);

    int64_t frame_length() const;
    int64_t payload_length() const;
    int64_t polarizations() const;

    //! These two are in rising order of position.
    const std::vector<int64_t>& positions() const;
    const std::vector<modulation::point>& values() const;

    //! For the module's own blocks.
    const std::shared_ptr<const dsp::pilot_frame>& frame() const { return d_frame; }

private:
    std::shared_ptr<const dsp::pilot_frame> d_frame;
};

} // namespace gr::poltrack
