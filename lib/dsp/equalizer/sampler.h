// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_record.h"
#include "dsp/equalizer/filter_ahead.h"
#include "dsp/equalizer/front_end_model.h"
#include "dsp/estimate/band_edges.h"
#include "dsp/estimate/chirp.h"
#include "dsp/stages/interpolator.h"

namespace gr::poltrack::dsp {

//! Input samples, addressed by their position in the stream.
struct input_view {
    dual_view samples;
    int64_t position;              //!< of the first
    filter_ahead* ahead = nullptr; //!< for one sampler, if the samples are as they came
};

//! The filter, the interpolator and the latest response, which are costly to make.
struct sampler_tools {
    sampler_tools(const receiver_design& design, size_t greatest_tile_span);

    std::shared_ptr<const spectral_response> response_of(const receiver_design& design,
                                                         const front_end_model& model,
                                                         front_end_model::part wanted);

    size_t tile_span;
    std::unique_ptr<spectral_filter> filter;
    interpolator resampler;

private:
    front_end_model d_model;
    front_end_model::part d_part{};
    std::shared_ptr<const spectral_response> d_response;
};

/*!
 * The receiver's front end: from the input to two samples a symbol, matched-filtered, on
 * the symbol clock and free of the carrier offset and of tones. It reads the input as its
 * output is asked for, and takes what lies outside its view as zero.
 */
class sampler
{
public:
    using part = front_end_model::part;

    /*!
     * Without a front end in the design, the input passes as it is, but for its level and
     * the carrier offset. Symbols then get a zero after each. The input is read through
     * this wiring.
     */
    explicit sampler(const receiver_design& design, channel_wiring wiring = {});

    /*!
     * Symbol 0 is the one nearest to the input position `origin`, and the output begins
     * margin_symbols() before it. `carrier` is the offset beyond the model's centre, with
     * time in symbols.
     */
    void start(const front_end_model& model,
               const symbol_clock& clock,
               const chirp& carrier,
               int64_t origin,
               part wanted = part::signal);

    //! Just after start(): one for the carrier that lies `distance` cycles a sample
    //! higher, and comes `delay` samples later.
    sampler beside(double distance, int64_t delay) const;

    //! Two samples for each of the next symbols.
    void produce(const input_view& in, dual_out out, size_t symbols);

    //! All of a record, from just after start(), with the DC held. Each of its blocks is
    //! sampled later by one of the `delays`, in symbols, if there are any.
    dual_record
    record(const input_view& in, size_t symbols, const std::vector<double>& delays = {});

    //! Samples later by `delay` symbols from now on, with a clock that is `faster` by a
    //! fraction.
    void adjust_clock(double delay, double faster);
    //! Returns as much of the change as its bounds allow.
    chirp adjust_carrier(const chirp& change);
    //! The amplitude changes as of now, but is given at the model's sample 0.
    void adjust_tone(size_t index, const point& amplitude, double frequency);

    //! Also cancels the tones that come out at these frequencies, in symbol rates, the
    //! strongest first. Returns whether any was new.
    bool add_tones(std::vector<double> output_frequencies);

    //! A tone of the input as it comes out, with sample 0 at the next symbol. If
    //! `mirrored`, it is the image that the correction of I and Q makes of it.
    tone output_of(const tone& input, bool mirrored = false) const;

    //! The input position at which a symbol is sampled, by the clock as it is now.
    double position_of(int64_t symbol) const;
    int64_t next_symbol() const { return d_symbol; }

    const front_end_model& model() const { return d_model; }
    double drift() const { return d_drift; }
    //! With time 0 at the next symbol.
    const chirp& carrier() const { return d_carrier; }

    //! How far the input is read before the origin, and beyond the last symbol made.
    size_t history() const;
    size_t lookahead() const;

private:
    size_t lead() const;
    double samples_a_symbol() const { return d_design->sps / (1 + d_drift); }
    dual_view fetch(const input_view& in, int64_t position, size_t n, size_t margin);
    void pass(const input_view& in, dual_out out, size_t symbols);
    void
    resample(const input_view& in, simd::phase_ramp ramp, dual_out out, size_t symbols);
    void produce_steadily(const input_view& in, dual_out out, size_t symbols);
    void retune();
    void filter_hop(const input_view& in, size_t fresh);
    void filter_until(const input_view& in, double position);

    const receiver_design* d_design;
    channel_wiring d_wiring;
    std::shared_ptr<sampler_tools> d_tools;
    front_end_model d_model;
    std::shared_ptr<const spectral_response> d_response;
    part d_part = part::signal;
    dual_record d_padded;
    dual_fifo d_filtered;
    int64_t d_input_end = 0; // the position up to which the input has been filtered
    double d_next = 0;       // of the next output, in input samples from there
    int64_t d_symbol = 0;
    bool d_following_dc = true;
    double d_drift = 0;
    int64_t d_origin = 0; // the input position at which the tones have their amplitudes
    // Both are in cycles, from symbol 0 on: the centre's up to d_input_end, and the
    // offset's up to the next symbol.
    double d_centre_phase = 0;
    double d_carrier_phase = 0;
    chirp d_carrier;
    double d_shift = 0; // of the filter, in cycles a sample
};

} // namespace gr::poltrack::dsp
