// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "input_batch.h"

#include <chrono>
#include <future>

namespace gr::poltrack {

//! The input that has come during a search, and while the stage catches up after it.
class input_backlog
{
public:
    //! In samples. So many go to the stage in about a millisecond.
    static constexpr size_t longest_batch = 1U << 16U;

    //! Whether it has nothing, and no search is open.
    bool empty() const { return d_batches.empty() && !d_search.valid(); }

    void add(input_batch batch);
    input_batch& oldest() { return d_batches.front(); }
    input_batch take_oldest();

    //! Gives the oldest batch to a function in another thread.
    void begin_search(std::function<void(input_batch&)> feed);
    //! Waits a moment for that. Once it has returned, this throws what it threw.
    bool still_searching();
    void wait() const;

    //! How many samples it may take now, during a search. The rate is the stream's.
    size_t room_in_search(double sample_rate);

    //! How many it may take after so many have gone to the stage. They are fewer, so that
    //! it empties even behind a source that is always ready.
    size_t room_after(size_t fed, double sample_rate);

    //! The stage has had to wait for its sink. If that keeps the time of a live source,
    //! the backlog cannot shrink.
    void note_full_output() { d_output_was_full = true; }

private:
    size_t room() const;

    std::deque<input_batch> d_batches;
    size_t d_samples = 0;
    std::future<void> d_search;
    std::chrono::steady_clock::time_point d_last_poll;
    bool d_output_was_full = false;
};

} // namespace gr::poltrack
