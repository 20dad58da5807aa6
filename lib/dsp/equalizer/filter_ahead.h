// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_record.h"
#include "dsp/stages/spectral_filter.h"

#include <condition_variable>
#include <memory>
#include <optional>
#include <thread>

namespace gr::poltrack::dsp {

//! All that one transform of the front end depends on, beside its samples.
struct filter_task {
    std::shared_ptr<const spectral_response> response;
    int64_t position = 0; //!< of its hop in the input
    point dc{};
    float dc_weight = 0;
    std::array<float, 2> dc_limits{}; //!< so that a wild sample does not move the DC

    //! Becomes the task that follows, by the means that the filter has returned.
    void advance(size_t hop, const point& means);
    bool operator==(const filter_task& other) const;
};

/*!
 * Runs the front end's filter in a thread of its own, on samples that the receiver has
 * not reached yet. A result is used only for the very task that it was made for, and the
 * receiver makes one itself that is not ready. So the output does not depend on that
 * thread.
 */
class filter_ahead
{
public:
    filter_ahead();
    ~filter_ahead();

    //! The raw samples from an input position on. It returns once those lent before are
    //! no longer read.
    void lend(const dual_view& samples, int64_t position);

    //! Does what spectral_filter::filter() would, if that result is ready.
    std::optional<point> take(const filter_task& task, dual_out out);

    //! Drops all results, and goes on with this task.
    void restart(const spectral_filter& filter, const filter_task& task);

private:
    struct result {
        filter_task task;
        point means;
        dual_record samples;
    };

    struct workspace {
        explicit workspace(const spectral_filter& original);

        spectral_filter filter;
        dual_record window;
        std::vector<result> ring;
    };

    bool has_work() const;
    void run();

    std::mutex d_mutex;
    std::condition_variable d_work_changed;
    std::condition_variable d_reading_ended;
    dual_view d_lent;
    int64_t d_lent_position = 0;
    std::shared_ptr<workspace> d_space;
    filter_task d_next;
    size_t d_made = 0;
    size_t d_taken = 0;
    bool d_reading = false;
    bool d_ending = false;
    std::thread d_thread;
};

} // namespace gr::poltrack::dsp
