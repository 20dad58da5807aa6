// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/smoothing_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/smoothing_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "dsp/simd/angles-inl.h"
#include "dsp/simd/soft_decisions-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {
namespace {

// The variance stops growing here, as it would in silence: the next update is then a
// fresh measurement anyway.
constexpr float greatest_variance = 4;

// A steady rotation of less than this in a block, in radians, is applied only from block
// to block. What that leaves is 64 dB below the signal.
constexpr float negligible_rotation = 2e-3F;

// With less noise than this, in spacings squared, one decision in 2,000 on a tributary is
// wrong, and soft decisions gain nothing on a calm link.
constexpr float negligible_noise = 0.04F;

// The other symbols' share in a smoothed estimate is taken as at least this. It is less
// only after silence.
constexpr float least_others = 0.25F;

// The level moves no further in one interval, and no leak is larger.
constexpr float greatest_level_change = 0.8F;
constexpr float greatest_leak = 0.5F;

// From this length on, a block's energy is close enough to its mean not to be measured.
constexpr size_t long_block = 8;

HWY_INLINE packed load(const angles& values) { return packed::load(values.data(), 1); }
HWY_INLINE void store(packed q, angles& values) { q.store(values.data(), 1); }

HWY_INLINE batch broadcast(const float* quad)
{
    return batch::of(quad[0], quad[1], quad[2], quad[3]);
}

HWY_INLINE batch in_all(wide v) { return { v, v, v, v }; }

constexpr std::array<float, 2 * max_block> block_indices = [] {
    std::array<float, 2 * max_block> counting{};
    for (size_t i = 0; i < counting.size(); ++i) {
        counting[i] = static_cast<float>(i);
    }
    return counting;
}();

HWY_INLINE wide lane_indices(size_t first)
{
    return hn::LoadU(wide_tag(), block_indices.data() + first);
}

//! exp(-i k rate) for X and for Y, with k counting from `first`.
HWY_INLINE batch carrier_phasors(float rate, size_t first)
{
    // The series is exact for 1/32 of the angle, and five squarings restore the whole.
    const wide angle = hn::Mul(lane_indices(first), splat(-rate / 32));
    const wide square = hn::Mul(angle, angle);
    const auto series = [&](float a, float b, float c) {
        const wide inner = hn::MulAdd(square, splat(c), splat(b));
        return hn::MulAdd(square, hn::MulAdd(square, inner, splat(a)), splat(1));
    };
    wide cosine = series(-1.0F / 2, 1.0F / 24, -1.0F / 720);
    wide sine = hn::Mul(angle, series(-1.0F / 6, 1.0F / 120, -1.0F / 5040));
    for (int squaring = 0; squaring < 5; ++squaring) {
        const wide product = hn::Mul(cosine, sine);
        cosine = hn::NegMulAdd(sine, sine, hn::Mul(cosine, cosine));
        sine = hn::Add(product, product);
    }
    return { cosine, sine, cosine, sine };
}

HWY_INLINE packed sop_part(const angles& rate)
{
    return load(rate) * packed::of(0, 1, 1, 1);
}

HWY_INLINE bool is_fast(packed rate)
{
    return rate.abs().any_above(negligible_rotation / max_block);
}

//! Applies the steady SOP rotation within a block, to first order.
HWY_INLINE batch ramped(batch y, const angles& rate, size_t first)
{
    const batch per_symbol = batch::of(rate[1], -rate[1], rate[2], rate[3]);
    return rotated_slightly(y, per_symbol * in_all(lane_indices(first)));
}

HWY_INLINE batch multiplied(const std::array<float, 8>& columns, batch r, batch added)
{
    const auto entry = [&](size_t i) {
        return batch::of(columns[i], columns[i], columns[i + 2], columns[i + 2]);
    };
    const batch x = r.pick<0, 1, 0, 1>();
    const batch y = r.pick<2, 3, 2, 3>();
    return added.plus(entry(0), x)
        .plus<-1, 1, -1, 1>(entry(1), swap_iq(x))
        .plus(entry(4), y)
        .plus<-1, 1, -1, 1>(entry(5), swap_iq(y));
}

HWY_INLINE batch first_lanes(batch q, size_t lanes)
{
    const auto used = hn::FirstN(wide_tag(), lanes);
    return { hn::IfThenElseZero(used, q.a),
             hn::IfThenElseZero(used, q.b),
             hn::IfThenElseZero(used, q.c),
             hn::IfThenElseZero(used, q.d) };
}

//! The decisions, with the known symbols in their places.
HWY_INLINE batch with_known(batch decisions, const known_symbols& known)
{
    const wide in_x = hn::LoadU(wide_tag(), known.mask_x);
    const wide in_y = hn::LoadU(wide_tag(), known.mask_y);
    return decisions.plus({ in_x, in_x, in_y, in_y },
                          batch::load(known.values) - decisions);
}

HWY_INLINE void renew(phasor_table& table, float rate)
{
    for (size_t k = 0; table.rate != rate && k <= max_block; k += wide_lanes) {
        const batch phasors = carrier_phasors(rate, k);
        hn::Store(phasors.a, wide_tag(), table.rows.data() + k);
        hn::Store(phasors.b, wide_tag(), table.rows.data() + 2 * max_block + k);
    }
    table.rate = rate;
}

HWY_INLINE batch phasors_from(const phasor_table& table, size_t first)
{
    const wide cosine = hn::Load(wide_tag(), table.rows.data() + first);
    const wide sine = hn::Load(wide_tag(), table.rows.data() + 2 * max_block + first);
    return { cosine, sine, cosine, sine };
}

//! The phasors of X as they are, and those of Y the other way round.
HWY_INLINE batch opposed(batch phasors) { return phasors.signs<1, 1, 1, -1>(); }

//! Angles as they stand after X has turned by the phasor, and Y by its conjugate.
HWY_INLINE packed transported(packed by, sample phasor)
{
    const sample turn = std::conj(phasor * phasor);
    return (by * packed::of(1, 1, turn.real(), turn.real()))
        .plus(swap_iq(by), packed::of(0, 0, -turn.imag(), turn.imag()));
}

//! A Kalman filter's state over a run of blocks, in registers.
class kalman_gains
{
public:
    HWY_INLINE explicit kalman_gains(kalman_state& state)
        : d_state(state),
          d_variance(load(state.variance)),
          d_memory(load(state.memory)),
          d_steps(load(state.sums.step)),
          d_squares(load(state.sums.square)),
          d_correlations(load(state.sums.correlation)),
          d_decays(load(state.sums.decay))
    {
    }

    HWY_INLINE void save(size_t blocks, size_t symbols) const
    {
        d_state.sums.blocks += blocks;
        d_state.sums.symbols += symbols;
        store(d_variance, d_state.variance);
        store(d_memory, d_state.memory);
        store(d_steps, d_state.sums.step);
        store(d_squares, d_state.sums.square);
        store(d_correlations, d_state.sums.correlation);
        store(d_decays, d_state.sums.decay);
    }

    //! The step for a block's errors, and the information in them.
    HWY_INLINE packed step(kalman_record& record,
                           packed symbols,
                           packed errors,
                           packed information)
    {
        const packed predicted = d_variance.plus(load(d_state.process_noise), symbols)
                                     .min(packed::all(greatest_variance));
        store(quotient(d_variance, predicted), record.carry);
        d_variance = quotient(predicted, packed::all(1).plus(predicted, information));
        const packed step = (d_variance * packed::all(1 / symbol_energy)) * errors;
        store(step, record.step);
        store(predicted, record.predicted);
        store(d_variance, record.variance);

        const packed decay = d_variance * information;
        d_steps = d_steps + step;
        d_squares = d_squares.plus(step, step);
        d_correlations = d_correlations.plus(step, d_memory);
        d_decays = d_decays + decay;
        d_memory = (step + d_memory).minus(decay, d_memory);
        return step;
    }

    HWY_INLINE void transport(sample phasor) { d_memory = transported(d_memory, phasor); }

private:
    kalman_state& d_state;
    packed d_variance;
    packed d_memory;
    packed d_steps;
    packed d_squares;
    packed d_correlations;
    packed d_decays;
};

//! The filter on the four angles.
class kalman_filter
{
public:
    HWY_INLINE explicit kalman_filter(filter_state& state)
        : d_state(state),
          d_fast_carrier(is_fast(packed::all(state.rate[0]))),
          d_fast_sop(is_fast(sop_part(state.rate))),
          d_slow_rate(d_fast_carrier ? sop_part(state.rate) : load(state.rate)),
          d_gains(state)
    {
    }

    HWY_INLINE void save(history_cursor from, history_cursor to) const
    {
        d_gains.save(to.record - from.record, to.symbol - from.symbol);
    }

    //! Recovers a batch that starts `first` symbols into the block.
    HWY_INLINE batch recover(batch r, size_t first) const
    {
        const batch y = without_sop_ramp(r, first, batch::all(0));
        return d_fast_sop ? ramped(y, d_state.rate, first) : y;
    }

    HWY_INLINE batch without_sop_ramp(batch r, size_t first, batch added) const
    {
        if (d_fast_carrier) {
            r = times(phasors_from(d_state.carrier, first), r);
        }
        return multiplied(d_state.matrix, r, added);
    }

    HWY_INLINE void describe(block_record& record, history_cursor at, size_t length) const
    {
        record.column = static_cast<uint32_t>(at.column);
        record.symbol = static_cast<uint32_t>(at.symbol);
        record.length = static_cast<uint32_t>(length);
        complex_matrix<packed>::load(d_state.matrix.data(), 1)
            .store(record.matrix.data(), 1);
        store(load(d_state.rate), record.rate);
        record.split = d_state.split;
        record.awake = { d_state.level.awake, d_state.leak.awake };
    }

    //! Updates G from a block's angle errors and the information in them. With `Slightly`
    //! the rotation is of first order, and G grows by half the square of the step.
    template <bool Slightly = false>
    HWY_INLINE void
    update(block_record& record, size_t length, packed errors, packed information)
    {
        const packed symbols = packed::all(block_indices[length]);
        const packed step = d_gains.step(record, symbols, errors, information);

        auto g = complex_matrix<packed>::load(d_state.matrix.data(), 1);
        if (d_fast_carrier) {
            // This rotation can be large, so it is applied exactly.
            const packed cosine = packed::all(d_state.carrier.rows[length]);
            const packed sine = packed::all(d_state.carrier.rows[2 * max_block + length]);
            g = { (g.of_x * cosine).plus<-1, 1, -1, 1>(swap_iq(g.of_x), sine),
                  (g.of_y * cosine).plus<-1, 1, -1, 1>(swap_iq(g.of_y), sine) };
        }
        const packed by = per_polarization(step.plus(d_slow_rate, symbols));
        if constexpr (Slightly) {
            const auto rotation = generator<packed>::of(limited(by));
            g = { rotation.first_order(g.of_x), rotation.first_order(g.of_y) };
        } else {
            g.turn(unitary_rotation<packed>(generator<packed>::of(limited(by))));
        }
        g.store(d_state.matrix.data(), 1);

        angles each;
        store(information, each);
        record.information = each[0];
    }

    //! Turns X against Y, as far as the split does in a block.
    HWY_INLINE void follow_split(size_t length)
    {
        const std::array<float, 4 * max_block>& rows = d_state.split_carrier.rows;
        const sample phasor(rows[length], rows[2 * max_block + length]);
        const packed both =
            packed::of(phasor.real(), phasor.imag(), phasor.real(), -phasor.imag());
        const auto g = complex_matrix<packed>::load(d_state.matrix.data(), 1);
        complex_matrix<packed>{ times(both, g.of_x), times(both, g.of_y) }.store(
            d_state.matrix.data(), 1);
        d_gains.transport(phasor);
    }

private:
    filter_state& d_state;
    bool d_fast_carrier;
    bool d_fast_sop;
    packed d_slow_rate; // all of the rate that the carrier's phasors do not hold
    kalman_gains d_gains;
};

HWY_INLINE angles leak_of(const filter_state& state)
{
    angles sum;
    store(load(state.known_leak) + load(state.leak.value), sum);
    return sum;
}

//! Whether more than G changes from block to block.
bool has_moving_sides(const filter_state& state)
{
    return state.split != 0 || state.level.awake || state.leak.awake;
}

//! A sample that has been blanked stays zero, and so steers nothing.
HWY_INLINE batch leak_for(batch samples, const angles& leak)
{
    const auto used = hn::Gt(sum_of(samples * samples).a, splat(0));
    return broadcast(leak.data()) * in_all(hn::IfThenElseZero(used, splat(1)));
}

HWY_INLINE batch with_sides(const filter_state& state, batch y, size_t first)
{
    if (state.split != 0) {
        y = times(opposed(phasors_from(state.split_carrier, first)), y);
    }
    const wide level = hn::MulAdd(
        lane_indices(first), splat(state.level.rate[0]), splat(1 + state.level.value[0]));
    return leak_for(y, leak_of(state)).plus(y, in_all(level));
}

//! The errors of the level and of the leak in one block.
struct side_errors {
    //! `column` is the batch's place in the history.
    HWY_INLINE void
    add(const filter_state& state, batch u, batch y, float* column, size_t stride)
    {
        const auto used = hn::Gt(sum_of(y * y).a, splat(0));
        const batch error = (u - y) * in_all(hn::IfThenElseZero(used, splat(1)));
        if (state.level.awake) {
            const float shrinking = symbol_energy * state.shrinkage;
            const wide each =
                hn::IfThenElseZero(used, hn::Add(sum_of(u * error).a, splat(shrinking)));
            hn::StoreU(each, wide_tag(), column + filter_history::level_row * stride);
            level = hn::Add(level, each);
        }
        if (state.leak.awake) {
            const batch each = error * batch::all(symbol_energy);
            each.store(column + filter_history::leak_row * stride, stride);
            leak = leak + each;
        }
    }

    wide level;
    batch leak;
};

//! `bound` is the greatest size of the value.
HWY_INLINE void update_side(side_filter& side,
                            kalman_record& record,
                            size_t length,
                            packed errors,
                            packed information,
                            float bound)
{
    const packed symbols = packed::all(block_indices[length]);
    kalman_gains gains(side);
    const packed step = gains.step(record, symbols, errors, information);
    gains.save(1, length);
    store(clamp((load(side.value) + step).plus(load(side.rate), symbols), bound),
          side.value);
}

struct filter_job {
    dual_in in;
    known_symbols known;
    size_t n;
    bool flush;
    filter_history history;
};

struct filter_kernel {
    template <class Posterior>
    static HWY_NOINLINE void
    run(Posterior posterior, filter_state& state, filter_job job, history_cursor& cursor)
    {
        kalman_filter filter(state);
        // The samples' energy stands in for the symbols', since it is known sooner.
        const float per_energy = 1 / (symbol_energy * (1 + state.noise));
        const float slope = state.slope;
        const size_t block_length = state.block_length;
        const size_t stride = job.history.stride;
        const bool weighs = block_length < long_block || job.known.any();
        const bool sided = has_moving_sides(state) || leak_of(state) != angles{};
        history_cursor at = cursor;

        for (size_t first = 0; first < job.n; first += block_length) {
            const size_t length = std::min(block_length, job.n - first);
            batch errors = batch::all(0);
            wide energies = splat(0);
            side_errors sides{ splat(0), batch::all(0) };
            for (size_t k = 0; k < length; k += wide_lanes) {
                batch r = batch::load(job.in + (first + k));
                if (length - k < wide_lanes) {
                    r = first_lanes(r, length - k);
                }
                batch y = filter.recover(r, k);
                if (sided) {
                    y = with_sides(state, y, k);
                }
                float* column = job.history.rows + at.column + k;
                y.store(column, stride);
                batch u = posterior(y, length - k);
                if (weighs) {
                    wide weight = splat(slope);
                    if (job.known.any()) {
                        const known_symbols known = job.known + (first + k);
                        const wide in_x = hn::LoadU(wide_tag(), known.mask_x);
                        const wide in_y = hn::LoadU(wide_tag(), known.mask_y);
                        u = with_known(u, known);
                        weight = hn::MulAdd(
                            hn::Add(in_x, in_y), splat((1 - slope) / 2), weight);
                    }
                    energies = hn::MulAdd(weight, sum_of(r * r).a, energies);
                }
                const batch error = angle_errors(u, y);
                if (sided) {
                    sides.add(state, u, y, column, stride);
                }
                error.store(column + filter_history::angle_row * stride, stride);
                errors = errors + error;
            }

            block_record& record = job.history[at.record];
            filter.describe(record, at, length);
            if (length == block_length || job.flush) {
                const packed information =
                    weighs ? lane_sum(energies) * packed::all(per_energy)
                           : packed::all(slope * block_indices[length]);
                if (state.split != 0) {
                    filter.follow_split(length);
                }
                filter.update(record, length, lane_sums(errors), information);
                side_records& side = job.history.sides[at.record & job.history.mask];
                if (state.level.awake) {
                    update_side(state.level,
                                side[0],
                                length,
                                lane_sum(sides.level),
                                information,
                                greatest_level_change);
                }
                if (state.leak.awake) {
                    update_side(state.leak,
                                side[1],
                                length,
                                lane_sums(sides.leak),
                                information,
                                greatest_leak);
                }
                at = { at.record + 1, at.column + length, at.symbol + length };
            }
        }
        filter.save(cursor, at);
        cursor = at;
    }
};

/*!
 * Hard decisions on square QAM, at half the latency of square_decisions. A sample in half
 * spacings, plus 192, lies where floats have one exponent. So it can be clamped as an
 * integer, and clearing its low bits rounds it down to an even number.
 */
class quick_square_decisions
{
public:
    explicit quick_square_decisions(const slicer& shape)
        : d_half(shape.spacing() / 2),
          d_inverse(1 / d_half),
          d_reach(shape.edge() * d_inverse)
    {
    }

    HWY_INLINE batch operator()(batch y, size_t /*lanes*/) const
    {
        return { level(y.a), level(y.b), level(y.c), level(y.d) };
    }

private:
    static constexpr float offset = 192; // a format has at most 64 levels
    static constexpr int32_t even_bits = -(1 << 17);

    HWY_INLINE wide level(wide y) const
    {
        const hn::RebindToSigned<wide_tag> integers;
        const auto bits = [&](wide value) { return hn::BitCast(integers, value); };
        const auto shifted = bits(hn::MulAdd(y, splat(d_inverse), splat(offset)));
        const auto clamped = hn::Max(hn::Min(shifted, bits(splat(offset + d_reach))),
                                     bits(splat(offset - d_reach)));
        const wide even =
            hn::BitCast(wide_tag(), hn::And(clamped, hn::Set(integers, even_bits)));
        return hn::MulAdd(even, splat(d_half), splat((1 - offset) * d_half));
    }

    float d_half;
    float d_inverse;
    float d_reach;
};

bool needs_soft_decisions(const soft_slicer& format, const filter_state& state)
{
    return state.noise >= negligible_noise * format.spacing() * format.spacing();
}

//! Whether filter_calmly() applies. Among soft decisions, known symbols would need more
//! weight.
bool is_calm(soft_slicer& format, const filter_state& state, known_symbols known)
{
    return state.block_length == max_block &&
           format.hard().kind() == slicer::shape::square_qam &&
           (!needs_soft_decisions(format, state) ||
            (!known.any() && format.kind() == soft_slicer::method::grid)) &&
           !is_fast(sop_part(state.rate)) && !has_moving_sides(state);
}

//! The filter on whole blocks of the greatest length. Each block waits for the last one's
//! update, so all that lengthens that wait is left out.
template <bool WithKnown, class Decide>
HWY_NOINLINE void filter_calmly(Decide decide,
                                filter_state& state,
                                dual_in in,
                                known_symbols known,
                                size_t n,
                                filter_history history,
                                history_cursor& cursor)
{
    constexpr size_t batches = max_block / wide_lanes;
    kalman_filter filter(state);
    const packed information = packed::all(state.slope * max_block);
    const angles leak = leak_of(state);
    const bool leaks = leak != angles{};
    history_cursor at = cursor;
    for (size_t first = 0; first < n; first += max_block) {
        float* column = history.rows + at.column;
        batch errors = batch::all(0);
        for (size_t i = 0; i < batches; ++i) {
            const size_t k = i * wide_lanes;
            const batch r = batch::load(in + (first + k));
            const batch y =
                filter.without_sop_ramp(r, k, leaks ? leak_for(r, leak) : batch::all(0));
            y.store(column + k, history.stride);
            const batch u = decide(y, wide_lanes);
            const batch error =
                angle_errors(WithKnown ? with_known(u, known + (first + k)) : u, y);
            error.store(column + k + filter_history::angle_row * history.stride,
                        history.stride);
            errors = i == 0 ? error : errors + error;
        }
        block_record& record = history[at.record];
        filter.describe(record, at, max_block);
        filter.update<true>(record, max_block, lane_sums(errors), information);
        at = { at.record + 1, at.column + max_block, at.symbol + max_block };
    }
    filter.save(cursor, at);
    cursor = at;
}

//! The filter's matrices for a batch of a block's symbols.
HWY_INLINE complex_matrix<batch> applied_matrices(const block_record& record,
                                                  size_t first)
{
    complex_matrix<batch> g{ broadcast(record.matrix.data()),
                             broadcast(record.matrix.data() + 4) };
    if (is_fast(packed::all(record.rate[0]))) {
        const batch carrier = carrier_phasors(record.rate[0], first);
        g = { times(carrier, g.of_x), times(carrier, g.of_y) };
    }
    if (is_fast(sop_part(record.rate))) {
        g = { ramped(g.of_x, record.rate, first), ramped(g.of_y, record.rate, first) };
    }
    if (record.split != 0) {
        const batch apart = opposed(carrier_phasors(record.split, first));
        g = { times(apart, g.of_x), times(apart, g.of_y) };
    }
    return g;
}

HWY_INLINE void store_matrices(batch column_x, batch column_y, jones* to, size_t n)
{
    dual_buffer<wide_lanes> of_x;
    dual_buffer<wide_lanes> of_y;
    column_x.store(of_x.data());
    column_y.store(of_y.data());
    for (size_t k = 0; k < std::min(n, wide_lanes); ++k) {
        to[k] = { of_x.x[k], of_y.x[k], of_x.y[k], of_y.y[k] };
    }
}

//! For a batch that starts `first` symbols into its block, and has these errors.
HWY_INLINE batch correction_of(const block_correction& by, batch errors, size_t first)
{
    return broadcast(by.first.data())
        .plus(broadcast(by.slope.data()), in_all(lane_indices(first)))
        .minus(broadcast(by.own_share.data()), errors);
}

//! The corrections are so small that first order leaves far less error than they have.
template <bool WithEqualizers>
HWY_NOINLINE void correct_blocks(
    filter_history history, size_t first, size_t end, dual_out out, jones* equalizers)
{
    // In this order, what a block writes beyond its end is overwritten by the next.
    for (size_t index = first, done = 0; index < end; ++index) {
        const block_record& record = history[index];
        const side_records& sides = history.sides[index & history.mask];
        const size_t length = record.length;
        const float* rows = history.rows + record.column;
        for (size_t k = 0; k < length; k += wide_lanes) {
            const auto row = [&](size_t number) {
                return rows + k + number * history.stride;
            };
            const batch correction = per_polarization(
                correction_of(record.correction,
                              batch::load(row(filter_history::angle_row), history.stride),
                              k));
            batch y = rotated_slightly(batch::load(row(0), history.stride), correction);
            if (record.awake[0]) {
                const batch errors =
                    in_all(hn::LoadU(wide_tag(), row(filter_history::level_row)));
                y = y.plus(y, correction_of(sides[0].correction, errors, k));
            }
            if (record.awake[1]) {
                y = y + correction_of(
                            sides[1].correction,
                            batch::load(row(filter_history::leak_row), history.stride),
                            k);
            }
            y.store(out + (done + k));
            if constexpr (WithEqualizers) {
                const auto g = applied_matrices(record, k);
                store_matrices(rotated_slightly(g.of_x, correction),
                               rotated_slightly(g.of_y, correction),
                               equalizers + done + k,
                               length - k);
            }
        }
        done += length;
    }
}

/*
 * With c the smoothed angles less those that the filter applied, and R the variance that
 * smoothing takes off the predicted one:
 *
 *     c[b] = step[b] + carry[b + 1] c[b + 1]
 *     R[b] = predicted[b] - variance[b] + carry[b + 1]^2 R[b + 1]
 *
 * The smoothed angles move by (1 - carry[b]) c[b] from block b - 1 to block b. A symbol's
 * own error enters them with the smoothed variance as its weight. That part is taken out,
 * or the output would seem less noisy than the channel is.
 */
class backward_pass
{
public:
    HWY_INLINE backward_pass()
        : d_carried(packed::all(0)), d_reduction(d_carried), d_move_to_next(d_carried)
    {
    }

    //! Takes the block before the last one, and with `correct` sets its correction.
    HWY_INLINE void take(kalman_record& record, const block_record& block, bool correct)
    {
        const packed one = packed::all(1);
        const packed carry = load(record.carry);
        const packed correction = load(record.step) + d_carried;
        const packed variance = load(record.variance) - d_reduction;
        d_carried = carry * correction;
        d_reduction = carry * carry * (load(record.predicted) - variance);
        const packed move = correction - d_carried;
        if (correct) {
            const packed length = packed::all(block_indices[block.length]);
            const packed rise = quotient(move + d_move_to_next, length + length);
            const packed own = variance * packed::all(block.information);
            const packed others =
                quotient(length, (length - own).max(length * packed::all(least_others)));
            block_correction& by = record.correction;
            store((correction * others).minus(rise, (length - one) * packed::all(0.5F)),
                  by.first);
            store(rise, by.slope);
            store(variance * others * packed::all(1 / symbol_energy), by.own_share);
        }
        d_move_to_next = move;
    }

    HWY_INLINE void transport(sample phasor)
    {
        d_carried = transported(d_carried, phasor);
    }

private:
    packed d_carried;
    packed d_reduction;
    packed d_move_to_next;
};

struct soft_decision_kernel {
    template <class Posterior>
    static void run(Posterior posterior, dual_in in, dual_out out, size_t n)
    {
        for (size_t k = 0; k < n; k += wide_lanes) {
            store_up_to(posterior(load_up_to(in + k, n - k), n - k), out + k, n - k);
        }
    }
};

} // namespace

void track_forward(soft_slicer& format,
                   filter_state& state,
                   dual_in in,
                   known_symbols known,
                   size_t n,
                   bool flush,
                   const filter_history& history,
                   history_cursor& cursor)
{
    renew(state.carrier, state.rate[0]);
    renew(state.split_carrier, state.split);
    const size_t calm = is_calm(format, state, known) ? n - n % max_block : 0;
    if (calm > 0 && needs_soft_decisions(format, state)) {
        const grid_posterior<false> decide(
            format, std::max(state.caution * state.noise, least_noise(format)));
        filter_calmly<false>(decide, state, in, known, calm, history, cursor);
    } else if (calm > 0) {
        const quick_square_decisions decide(format.hard());
        if (known.any()) {
            filter_calmly<true>(decide, state, in, known, calm, history, cursor);
        } else {
            filter_calmly<false>(decide, state, in, known, calm, history, cursor);
        }
    }
    if (calm < n) {
        with_soft_decisions<filter_kernel>(
            format,
            state.caution * state.noise,
            state,
            filter_job{ in + calm, known + calm, n - calm, flush, history },
            cursor);
    }
}

void filtered_symbols(const filter_history& history,
                      size_t column,
                      dual_out out,
                      size_t n)
{
    for (size_t k = 0; k < n; k += wide_lanes) {
        store_up_to(
            batch::load(history.rows + column + k, history.stride), out + k, n - k);
    }
}

void filtered_equalizers(const block_record& record, jones* equalizers)
{
    for (size_t k = 0; k < max_block; k += wide_lanes) {
        const auto g = applied_matrices(record, k);
        store_matrices(g.of_x, g.of_y, equalizers + k, wide_lanes);
    }
}

void smooth(const filter_history& history, smoothing_span span)
{
    const filter_history blocks = history;
    backward_pass of_angles;
    std::array<bool, 2> has_woken{};
    for (size_t index = span.end; index-- > span.first;) {
        block_record& record = blocks[index];
        of_angles.take(record, record, index < span.last);
        if (record.split != 0) {
            of_angles.transport(
                std::polar(1.0F, record.split * block_indices[record.length]));
        }
        has_woken = { has_woken[0] || record.awake[0], has_woken[1] || record.awake[1] };
    }
    for (size_t side = 0; side < has_woken.size(); ++side) {
        backward_pass pass;
        for (size_t index = span.end; has_woken[side] && index-- > span.first;) {
            if (blocks[index].awake[side]) {
                pass.take(blocks.sides[index & blocks.mask][side],
                          blocks[index],
                          index < span.last);
            } else {
                pass = backward_pass();
            }
        }
    }
}

void smoothed_symbols(const filter_history& history,
                      size_t first,
                      size_t end,
                      dual_out out,
                      jones* equalizers)
{
    if (equalizers != nullptr) {
        correct_blocks<true>(history, first, end, out, equalizers);
    } else {
        correct_blocks<false>(history, first, end, out, nullptr);
    }
}

void decide_softly(soft_slicer& format, float noise, dual_in in, dual_out out, size_t n)
{
    with_soft_decisions<soft_decision_kernel>(format, noise, in, out, n);
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

HWY_EXPORT(track_forward);
HWY_EXPORT(filtered_symbols);
HWY_EXPORT(filtered_equalizers);
HWY_EXPORT(smooth);
HWY_EXPORT(smoothed_symbols);
HWY_EXPORT(decide_softly);

void track_forward(soft_slicer& format,
                   filter_state& state,
                   dual_in in,
                   known_symbols known,
                   size_t n,
                   bool flush,
                   const filter_history& history,
                   history_cursor& cursor)
{
    HWY_DYNAMIC_DISPATCH(track_forward)
    (format, state, in, known, n, flush, history, cursor);
}

void filtered_symbols(const filter_history& history,
                      size_t column,
                      dual_out out,
                      size_t n)
{
    HWY_DYNAMIC_DISPATCH(filtered_symbols)(history, column, out, n);
}

void filtered_equalizers(const block_record& record, jones* equalizers)
{
    HWY_DYNAMIC_DISPATCH(filtered_equalizers)(record, equalizers);
}

void smooth(const filter_history& history, smoothing_span span)
{
    HWY_DYNAMIC_DISPATCH(smooth)(history, span);
}

void smoothed_symbols(const filter_history& history,
                      size_t first,
                      size_t end,
                      dual_out out,
                      jones* equalizers)
{
    HWY_DYNAMIC_DISPATCH(smoothed_symbols)(history, first, end, out, equalizers);
}

void decide_softly(soft_slicer& format, float noise, dual_in in, dual_out out, size_t n)
{
    HWY_DYNAMIC_DISPATCH(decide_softly)(format, noise, in, out, n);
}

} // namespace gr::poltrack::dsp::simd
#endif
