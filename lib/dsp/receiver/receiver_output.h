// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/receiver_settings.h"
#include "dsp/pilots/payload_stream.h"

namespace gr::poltrack::dsp {

/*!
 * What a receiver puts out: its symbols, or with pilots their payload, and the stretches
 * of that which have lock. Positions count the symbols that it has been given.
 */
class receiver_output
{
public:
    struct sink {
        std::function<dual_out(size_t)> emit;    //!< gives room for so many symbols
        std::function<void(bool)> announce_lock; //!< for the next of them
    };

    receiver_output(const receiver_options& options, sink output);
    receiver_output(const receiver_output&) = delete;
    receiver_output& operator=(const receiver_output&) = delete;

    int64_t position() const { return d_position; }

    void begin_stream();
    void note_gap();

    //! From the next symbol on. With pilots, their schedule has its symbol 0 at `origin`.
    void begin_lock(const pilot_schedule* pilots, int64_t origin);
    void end_lock();

    //! The end of the input cuts the pulses of the symbols from this position on.
    void cut_at(int64_t position);

    //! Without lock and with pilots, zeros take their place. With `last`, nothing
    //! follows.
    void put(dual_in symbols, size_t n, bool last);
    void put_zeros(size_t n, bool last);

    //! Where a position comes out, counted as segments() are. With pilots, `evenly`
    //! spreads those.
    int64_t place_of(int64_t position, bool evenly = false) const;
    int64_t emitted() const { return d_emitted; }

    //! The first symbol and the end of each stretch of the output with lock.
    const std::deque<std::array<int64_t, 2>>& segments() const { return d_segments; }

    //! Null without pilots.
    payload_stream* payload() { return d_payload ? &*d_payload : nullptr; }

private:
    dual_out emit(size_t n);
    void open_segment();

    sink d_sink;
    std::optional<payload_stream> d_payload;
    dual_history d_frames; // the locked symbols whose payload is not out yet
    bool d_locked = false;
    bool d_in_segment = false;
    int64_t d_position = 0;
    int64_t d_emitted = 0;
    int64_t d_whole_end = std::numeric_limits<int64_t>::max(); // as d_emitted counts
    std::deque<std::array<int64_t, 2>> d_segments;
};

} // namespace gr::poltrack::dsp
