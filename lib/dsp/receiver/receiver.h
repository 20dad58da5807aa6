// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/receiver/link_measurements.h"
#include "dsp/receiver/receiver_chain.h"
#include "dsp/stages/stream_stage.h"

namespace gr::poltrack::dsp {

/*!
 * The whole blind receiver, from a sampled waveform to symbols.
 *
 * It acquires on the opening of the stream, confirms the lock by running over it, and
 * then starts again from the first symbol. When the lock is lost, it acquires on what
 * follows. The old estimate keeps running until a new one has been confirmed.
 */
class receiver : public stream_stage
{
public:
    explicit receiver(receiver_settings settings);

    void reset() override;
    double ratio() const override { return 1 / d_design.sps; }
    const receiver_design& design() const { return d_design; }

    //! How many zeros come before the first symbol of a stream.
    size_t delay() const
    {
        return d_design.settings.tracked ? carrier_tracker::delay : 0;
    }

    //! For all symbols that have not been tracked yet.
    void set_format(const constellation::sptr& format);

    bool locked() const { return d_locked; }

    //! Of the last acquisition.
    acquisition_outcome outcome() const { return d_outcome; }

    //! In Hz: where the matched filter lies, and the carrier.
    double filter_offset() const;
    double frequency_offset() const;

    double clock_ppm() const { return 1e6 * d_chain->front_end().drift(); }
    carrier_tracker& tracker() { return d_chain->equalizer().tracker(); }

    //! These are NaN without lock.
    link_estimate estimate();
    link_measurements measurements();

    //! The equalizer's response, at a frequency in symbol rates.
    jones response(double frequency) const;

    //! The first symbol and the end of each stretch with lock, not counting the delay's
    //! zeros.
    const std::deque<std::array<int64_t, 2>>& segments() const { return d_segments; }

    void record_channel(bool on) { d_recording = on; }

    //! What has been recorded since the last call, by symbols as segments() counts them.
    std::vector<channel_record> take_channel_records()
    {
        return std::exchange(d_records, {});
    }

private:
    void train(const dual_view& in) override;
    void run(const dual_view& in) override;

    void begin_stream();
    double lost_at_edge() const;
    bool bridge_gap(const dual_view& in);
    void acquire(const input_view& in, int64_t origin, size_t symbols);
    bool confirm(const link_solution& link,
                 const input_view& in,
                 int64_t origin,
                 size_t symbols);
    void adopt(const link_solution& link, int64_t origin, bool tuned);
    void retire_chain();
    void emit_zeros(double samples);
    void emit_symbols(const input_view& in, int64_t until);
    void set_lock(bool locked, size_t ahead = 0);
    int64_t samples_of(double symbols) const;

    receiver_design d_design;
    std::unique_ptr<sampler_tools> d_tools;
    acquisition d_acquisition;
    std::unique_ptr<receiver_chain> d_chain;
    std::unique_ptr<receiver_chain> d_trial;
    std::optional<link_solution> d_last_good;
    acquisition_outcome d_outcome = acquisition_outcome::no_signal;
    bool d_running = false; // whether the chain makes the output
    bool d_locked = false;

    int64_t d_origin = 0;        // the chain's, as an input position
    int64_t d_chain_symbols = 0; // that it has put out
    int64_t d_symbols = 0;       // that have been put out in all
    int64_t d_whole_end = 0;     // of the symbols that the end of the input does not cut
    double d_zeros_due = 0;

    std::optional<int64_t> d_retry; // the input position of the next acquisition
    unsigned d_failures = 0;
    float d_failed_power = 0;
    double d_search_credit = 0;
    double d_rotation_credit = 0;

    std::deque<std::array<int64_t, 2>> d_segments;
    std::vector<channel_record> d_records;
    bool d_recording = false;
};

} // namespace gr::poltrack::dsp
