// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "input_batch.h"

namespace gr::poltrack {

//! The input that has come during a search, and while the stage catches up after it.
class input_backlog
{
public:
    //! In samples. So many go to the stage in about a millisecond.
    static constexpr size_t longest_batch = 1U << 16U;

    bool empty() const { return d_batches.empty(); }

    //! How many samples it may take during a search.
    size_t room() const
    {
        return std::min(longest - std::min(d_samples, longest), longest_batch);
    }

    //! How many it may take after so many have gone to the stage. They are fewer, so that
    //! it empties even behind a source that is always ready.
    size_t room_after(size_t fed) const
    {
        return empty() ? 0 : std::min(room(), 3 * fed / 4);
    }

    void add(input_batch batch)
    {
        batch.keep();
        d_samples += batch.size();
        d_batches.push_back(std::move(batch));
    }

    //! It stays in its place while others are added.
    input_batch& oldest() { return d_batches.front(); }

    void drop_oldest()
    {
        d_samples -= oldest().size();
        d_batches.pop_front();
    }

private:
    static constexpr size_t longest = 1U << 24U; // samples, or 256 MiB

    std::deque<input_batch> d_batches;
    size_t d_samples = 0;
};

} // namespace gr::poltrack
