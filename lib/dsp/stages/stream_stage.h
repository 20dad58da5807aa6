// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_record.h"

#include <deque>
#include <optional>

namespace gr::poltrack::dsp {

/*!
 * A stage of a waveform's path, at any ratio of output to input.
 *
 * It works in fixed blocks, so the output does not depend on how the input is cut. It
 * looks ahead instead of delaying: output 0 belongs to input 0. And it first trains on
 * the opening of the stream, which it then processes like the rest, so that no start is
 * lost.
 */
class stream_stage
{
public:
    virtual ~stream_stage() = default;

    //! Values that are not finite become zero. If it `may_pause`, it stops once it is
    //! about to search. Returns how many it took.
    size_t push(dual_in in, size_t n, bool may_pause = false);

    //! Whether a training is coming that may take long.
    virtual bool about_to_search() const { return false; }

    //! Ends the stream: all that is held back becomes ready. What follows is trained on
    //! anew.
    void finish();

    //! The same at a gap, after which the same link goes on.
    void interrupt();

    //! A tag says that a burst begins with the next sample, or has ended before it.
    virtual void mark_burst_edge(bool /*begins*/) {}

    //! Drops all that is held, and starts again.
    virtual void reset();

    uint64_t pushed() const { return d_pushed; }
    size_t ready() const { return d_output.size(); }

    //! Y is discarded if `out` has none.
    void pop(dual_out out, size_t n);

    //! Follows the next input sample to the output.
    void mark() { d_marks.push_back(d_pushed); }

    //! The oldest mark's position in the ready output, if that is below `limit`. It is
    //! then forgotten.
    std::optional<size_t> take_mark(size_t limit);

    //! The same for the oldest change of lock, with the new state.
    std::optional<std::pair<size_t, bool>> take_lock_change(size_t limit);

    //! Output samples for each input sample, about.
    virtual double ratio() const { return 1; }

protected:
    struct shape {
        size_t block;
        size_t margin = 0;    //!< samples that can be read on either side of a block
        size_t training = 0;  //!< the most samples that train() gets
        size_t lookahead = 0; //!< samples that can be read after it, beyond the margin
        size_t history = 0;   //!< the same before it

        size_t before() const { return margin + history; }
    };

    enum class training_cause { new_stream, gap, request };

    //! It may change in train(). A margin that grows is filled with zeros.
    void set_shape(shape sizes);

    //! Learns from the samples that come next. If it asks to retrain, it gets them again
    //! in the new shape.
    virtual void train(const dual_view& in) = 0;

    //! Emits the output of a block. One that ends at a cut or with the input is short.
    //! Zeros stand for samples that have not come.
    virtual void run(const dual_view& in) = 0;

    //! Where the input at `offset` in the n that run() has just had comes out, counted
    //! from the first of the `emitted` that it made.
    virtual size_t place_of(size_t offset, size_t n, size_t emitted) const
    {
        return offset * emitted / n;
    }

    /*!
     * For a stage that cuts its own stream. It comes when so many samples have been
     * pushed as it last returned, and as `final` before the stream or a gap ends them.
     */
    virtual size_t watch(bool /*final*/) { return std::numeric_limits<int32_t>::max(); }

    //! Shows the raw samples that are being pushed, from an input position on, and then
    //! none.
    virtual void preview(const dual_view& /*samples*/, int64_t /*position*/) {}

    //! All input from position() on, with its history.
    dual_view held_input();

    //! Makes all before an input position ready, as at a gap, but loses no sample.
    void cut(int64_t end);

    dual_out emit(size_t n) { return d_output.grow(n); }

    //! For the next sample to be emitted.
    void announce_lock(bool locked);

    void retrain() { d_training = d_training.value_or(training_cause::request); }
    bool training_is_due() const { return d_training.has_value(); }
    training_cause why_training() const { return d_cause; }
    size_t block() const { return d_shape.block; }

    //! Of the block that train() or run() has been given, in input samples.
    int64_t position() const { return static_cast<int64_t>(d_consumed); }

    //! The position at which the stream or a gap ends the samples, once that is known.
    std::optional<int64_t> end_position() const;

private:
    size_t waiting() const { return d_end.value_or(d_pushed) - d_consumed; }
    dual_view next_samples(size_t n);
    void step();
    void flush(training_cause next);
    void restart_input(training_cause cause);

    shape d_shape{};
    dual_fifo d_input; // from the margin before the next block on
    dual_fifo d_output;
    std::deque<uint64_t> d_marks;  // input positions
    std::deque<uint64_t> d_placed; // output positions
    std::deque<std::pair<uint64_t, bool>> d_lock_changes;
    uint64_t d_pushed = 0;
    uint64_t d_consumed = 0;
    uint64_t d_popped = 0;
    std::optional<training_cause> d_training = training_cause::new_stream; // that is due
    training_cause d_cause = training_cause::new_stream;
    std::optional<uint64_t> d_end; // while it works up to that
    uint64_t d_next_watch = 0;
};

} // namespace gr::poltrack::dsp
