// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "gap_detector.h"

#include <gnuradio/poltrack/api.h>
#include <gnuradio/sync_block.h>

namespace gr::poltrack {

/*!
 * A sink that hands its samples to another thread, and never waits for that one.
 *
 * It holds a bounded number of samples, and skips what comes while it is full. So a slow
 * reader gets long unbroken stretches, with gaps between them.
 */
class POLTRACK_API sample_tap : public sync_block
{
public:
    struct batch {
        std::vector<std::vector<gr_complex>> rows; //!< one for each input
        std::vector<size_t> gaps; //!< the samples before which some are missing
        uint64_t skipped = 0;     //!< after these, for lack of room
        bool last = false;        //!< whether the stream has stopped after these
    };

    //! Throws std::invalid_argument unless there are one or two inputs.
    sample_tap(int64_t inputs, size_t capacity, double sample_rate);

    //! All that has come since the last call. It lasts until the next, so there can be
    //! one reader.
    const batch& take();

    //! The newest samples of each input, taken or not. There are at most 32,768.
    std::vector<std::vector<gr_complex>> newest(size_t count);

    //! It helps to judge time stamps.
    void set_sample_rate(double sample_rate);

    bool start() override;
    bool stop() override;
    int
    work(int n, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override;

private:
    static constexpr size_t most_newest = 1U << 15U;

    void empty(batch& spent) const;
    void note_gap(size_t sample);

    const size_t d_inputs;
    const size_t d_capacity;

    batch d_taken; // the reader's

    std::mutex d_mutex;
    batch d_held;
    std::vector<std::vector<gr_complex>> d_newest;
    gap_detector d_gaps;
    double d_sample_rate;
    uint64_t d_read = 0; // over all runs of the flowgraph
};

} // namespace gr::poltrack
