// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/receiver/burst_edges.h"
#include "dsp/receiver/receiver_chain.h"
#include "dsp/receiver/receiver_output.h"
#include "dsp/receiver/receiver_snapshot.h"
#include "dsp/receiver/search_schedule.h"
#include "dsp/receiver/spectrum_watch.h"
#include "dsp/stages/stream_stage.h"

namespace gr::poltrack::dsp {

/*!
 * The whole receiver, from a sampled waveform to symbols or their payload.
 *
 *   samples -> search -> chain -> output
 *                ^         |
 *                +- lock <-+
 *
 * It searches the opening of the stream, and then runs the chain from its first symbol.
 * When lock is lost, it searches what follows. Where the signal begins or ends it cuts
 * the stream, so that each burst is a short stream of its own.
 */
class receiver : public stream_stage
{
public:
    //! Throws std::invalid_argument on bad settings.
    explicit receiver(receiver_settings told);

    void reset() override;
    double ratio() const override;
    void mark_burst_edge(bool begins) override;
    bool about_to_search() const override { return training_is_due(); }

    //! Whether a second thread runs the front end's filter. The output is the same.
    void set_threaded(bool threaded);

    //! How many zeros come before the first symbol of a stream.
    size_t delay() const
    {
        return d_told.tracked && !d_told.pilots && !d_told.max_latency
                   ? lag_plan::usual_smoothing
                   : 0;
    }

    /*!
     * From the next block on. Lock stays if the link is as they say. Each value must be
     * good by itself; if they do not go together, that is the cause of having no lock.
     */
    void change_settings(receiver_settings told);

    //! Tries this link first in its next stream, as it would after a gap. The link may be
    //! one that another thread is running.
    void presume(link_solution link, std::optional<size_t> carriers);

    //! Without lock, it searches again at once, with its full credit of work.
    void renew_search();

    receiver_snapshot snapshot();

    //! As it was when lock last ended, if it has.
    const std::shared_ptr<const receiver_snapshot>& last_lock() const
    {
        return d_last_lock;
    }

    //! It grows whenever the snapshot may have changed.
    uint64_t revision() const { return d_revision; }

    //! The symbols that have gone by, with lock or without, as far as their rate is
    //! known.
    double elapsed_symbols() const { return d_elapsed_symbols; }

    const receiver_output& output() const { return *d_output; }

    //! As pilot_tracker::take_event().
    std::optional<frame_event> take_event(size_t n);

    //! The latest changes of state and causes, in words.
    std::deque<std::string> take_log() { return std::exchange(d_log, {}); }

    void log_channel(bool records, bool excerpts)
    {
        d_logs_records = records;
        d_logs_excerpts = excerpts;
    }

    //! What has been logged since the last call.
    channel_log take_channel_log() { return std::exchange(d_channel_log, {}); }

private:
    void train(const dual_view& in) override;
    void run(const dual_view& in) override;
    size_t place_of(size_t offset, size_t n, size_t emitted) const override;

    size_t watch(bool final) override;
    void preview(const dual_view& samples, int64_t position) override;

    void cut_at(const burst_edge& edge);
    bool ends_with_a_frame();

    void find_signal_end();
    void restart();
    void reshape(size_t opening);
    void begin_stream();
    size_t try_link(const link_solution& link, const input_view& in, size_t symbols);
    void conclude(const finding& found);
    void succeed_chain(link_solution& link, const finding& found);
    void adopt(const finding& found);
    void stop_chain(lock_reason reason);
    void apply(const lock_change& change);
    void emit_symbols(const input_view& in, int64_t until);
    bool notices_change(const dual_view& in);
    void set_cause(std::string cause);
    void log(std::string line);
    double nominal_sps() const;

    receiver_settings d_told;
    std::string d_conflict;      // between the settings, if any
    std::optional<double> d_sps; // as told or last found

    std::unique_ptr<receiver_chain> d_chain;
    std::unique_ptr<receiver_chain> d_trial;
    std::unique_ptr<filter_ahead> d_ahead;
    bool d_running = false;      // whether the chain makes the output
    int64_t d_origin = 0;        // the chain's, as an input position
    int64_t d_chain_symbols = 0; // that it has put out
    uint64_t d_earlier_slips = 0;

    // The machine is ahead of the output, as far as it takes to notice a loss.
    lock_machine d_lock;
    receiver_state d_state = receiver_state::searching; // at the output
    std::optional<link_solution> d_known;               // as it last held
    std::optional<link_solution> d_presumed;
    search_schedule d_schedule;
    spectrum_watch d_watch;
    burst_detector d_bursts;
    burst_edges d_edges;
    bool d_restarts_detector = true;
    int64_t d_stream_start = 0; // the input position after the last gap
    int64_t d_next_look = 0;    // at the spectrum
    size_t d_lookahead = 0;

    search_progress d_progress = search_progress::no_signal; // of the last search
    std::string d_cause;
    std::vector<std::string> d_warnings;
    std::optional<size_t> d_carriers; // as the last search counted them
    std::deque<std::string> d_log;
    std::shared_ptr<const receiver_snapshot> d_last_lock;
    uint64_t d_revision = 0;

    std::optional<receiver_output> d_output;
    double d_zeros_due = 0;
    double d_zeros_ahead = 0;
    int64_t d_lead_in = 0;               // samples
    std::optional<int64_t> d_signal_end; // among the chain's symbols
    dual_fifo d_bridge; // the last chain's symbols, up to the origin of this one
    double d_elapsed_symbols = 0;
    int64_t d_block_start = 0; // the output's position before the last block
    channel_log d_channel_log;
    bool d_logs_records = false;
    bool d_logs_excerpts = false;
};

} // namespace gr::poltrack::dsp
