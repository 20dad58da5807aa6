// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/framing/payload_extractor.h"
#include "dsp/stages/stream_stage.h"
#include "input_backlog.h"
#include "long_buffers.h"

#include <gnuradio/poltrack/stage_block.h>

#include <atomic>
#include <deque>

namespace gr::poltrack {

/*!
 * The ports, tags and locking of every stage.
 *
 * With one input, the stage gets that signal as both X and Y. With one output, its Y is
 * discarded, and the tags of both inputs go to X.
 *
 * A stage that searches does so in another thread. The scheduler's then goes on taking
 * input into a backlog, so that a source that cannot wait loses nothing.
 */
class stage_shell : virtual public stage_block
{
public:
    bool check_topology(int inputs, int outputs) override;
    bool start() override;
    bool stop() override;
    void forecast(int n, gr_vector_int& required) override;
    int general_work(int n,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override;

    size_t take(gr_complex* x, gr_complex* y, size_t n) override;
    size_t
    process(const gr_complex* x, const gr_complex* y, size_t n, bool last) override;
    void reset() override;

protected:
    //! `sample_rate` is that of the input, if the user gave one. It helps to judge time
    //! stamps.
    explicit stage_shell(std::unique_ptr<dsp::stream_stage> stage,
                         double sample_rate = 0);

    //! A pointer to the stage that holds the block's mutex for as long as it lives.
    template <typename Stage>
    struct held_stage {
        Stage* operator->() const { return stage; }

        guard lock;
        Stage* stage;
    };

    template <typename Stage>
    held_stage<Stage> with() const
    {
        return { guard(d_mutex), static_cast<Stage*>(d_stage.get()) };
    }

    //! Comes with the mutex held, for each change of lock that a stage announces.
    virtual void lock_changed(uint64_t /*offset*/, bool /*locked*/, size_t /*ports*/) {}

    //! These come with the mutex held, in a flowgraph: when a batch has gone to the
    //! stage, and when so many symbols have gone to the outputs.
    virtual void after_input() {}
    virtual void after_output(size_t /*n*/) {}

    //! These come with the mutex held, on either side of all that may change the stage.
    virtual void before_work() {}
    virtual void after_work() {}

    //! Calls those two now, unless work is under way.
    void work_if_idle();

    // These are for a stage that has lock or frames, with the mutex held.
    static const pmt::pmt_t& lock_key();
    void publish_lock(uint64_t offset, bool locked, size_t ports);
    void tag_frame(const dsp::frame_event& event);
    void set_nominal_rate(double sample_rate) { d_sample_rate = sample_rate; }

    //! Calls a getter of the stage given to the constructor.
    template <typename Stage, typename Result>
    Result read(Result (Stage::*getter)() const) const
    {
        const guard lock(d_mutex);
        return (static_cast<const Stage&>(*d_stage).*getter)();
    }

private:
    struct scheduled_input {
        dsp::dual_in samples;
        size_t size;
    };

    void take_directly(const scheduled_input& in);
    void take_into_backlog(const scheduled_input& in, size_t most);
    bool feed_until_search(const scheduled_input& in);
    bool feed(input_batch& batch, bool may_pause);

    size_t put_output(size_t n, const gr_vector_void_star& outputs);

    mutable std::mutex d_mutex;
    std::unique_ptr<dsp::stream_stage> d_stage;
    std::deque<port_tag> d_marked; // in the order of the stage's marks
    gap_detector d_gaps;
    long_buffers d_buffers;
    std::atomic<double> d_sample_rate;

    // This is taken before the other mutex, and never by a search.
    std::mutex d_input_mutex;
    uint64_t d_read = 0; // over all runs of the flowgraph
    input_backlog d_backlog;
};

} // namespace gr::poltrack
