// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_record.h"
#include "dsp/equalizer/front_end_model.h"
#include "dsp/estimate/band_edges.h"
#include "dsp/stages/interpolator.h"

namespace gr::poltrack::dsp {

//! Input samples, addressed by their position in the stream.
struct input_view {
    dual_view samples;
    int64_t position; //!< of the first
};

//! The filter, the interpolator and the latest response, which are costly to make.
struct sampler_tools {
    explicit sampler_tools(const receiver_design& design);

    std::shared_ptr<const spectral_response> response_of(const receiver_design& design,
                                                         const front_end_model& model,
                                                         front_end_model::part wanted);

    std::unique_ptr<spectral_filter> filter;
    interpolator resampler;

private:
    front_end_model d_model;
    front_end_model::part d_part{};
    std::shared_ptr<const spectral_response> d_response;
};

/*!
 * The receiver's front end: from the input to two samples a symbol, matched-filtered, on
 * the symbol clock and free of the carrier offset. It reads the input as its output is
 * asked for, and takes what lies outside its view as zero.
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
     * margin_symbols() before it. `offset` is the carrier's beyond the model's centre, in
     * cycles a symbol.
     */
    void start(const front_end_model& model,
               const symbol_clock& clock,
               double offset,
               int64_t origin,
               part wanted = part::signal);

    //! Two samples for each of the next symbols.
    void produce(const input_view& in, dual_out out, size_t symbols);

    //! All of a record, from just after start(), with the DC held.
    dual_record record(const input_view& in, size_t symbols);

    //! Samples later by `delay` symbols from now on, with a clock that is `faster` by a
    //! fraction.
    void adjust_clock(double delay, double faster);
    void adjust_offset(double change);

    //! The input position at which a symbol is sampled, by the clock as it is now.
    double position_of(int64_t symbol) const;
    int64_t next_symbol() const { return d_symbol; }

    const front_end_model& model() const { return d_model; }
    double drift() const { return d_drift; }
    double offset() const { return d_offset; }

    //! How far the input is read before the origin, and beyond the last symbol made.
    size_t history() const;
    size_t lookahead() const;

private:
    size_t lead() const;
    double samples_a_symbol() const { return d_design->sps / (1 + d_drift); }
    dual_view fetch(const input_view& in, int64_t position, size_t n, size_t margin);
    void pass(const input_view& in, dual_out out, size_t symbols);
    void filter_until(const input_view& in, double position);

    const receiver_design* d_design;
    channel_wiring d_wiring;
    sampler_tools* d_tools = nullptr;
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
    double d_offset = 0;
    double d_offset_left = 0; // by the filter's shift, in cycles a symbol
    double d_phase = 0;       // radians
};

} // namespace gr::poltrack::dsp
