// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/simd/soft_kernels.h"

// clang-format off
#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/simd/soft_kernels.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>
// clang-format on

#include "dsp/simd/soft_16qam-inl.h"
#include "dsp/simd/soft_math-inl.h"

#include <hwy/aligned_allocator.h>

HWY_BEFORE_NAMESPACE();
namespace gr::poltrack::dsp::simd::HWY_NAMESPACE {
namespace {

//! Symbols are taken apart into their tributaries this many at a time.
constexpr size_t soft_run = 128;
using soft_row = std::array<float, soft_run>;

//! A run of symbols as four rows of floats, with zeros after the last.
struct tributaries {
    HWY_INLINE void fill(dual_in from, size_t n, point factor)
    {
        const batch factors = batch::of(
            factor[0].real(), factor[0].imag(), factor[1].real(), factor[1].imag());
        for (size_t k = 0; k < n; k += wide_lanes) {
            times(factors, load_up_to(from + k, n - k)).store(&values[k], soft_run);
        }
    }

    HWY_INLINE wide at(size_t tributary, size_t k) const
    {
        return hn::Load(wide_tag(), &values[tributary * soft_run + k]);
    }

    alignas(64) std::array<float, 4 * soft_run> values;
};

/*!
 * The weights of a part's points, given a vector of samples. With `Bits` above zero the
 * number of points is known to the compiler, which then keeps the weights in registers.
 */
template <size_t Dimensions, size_t Bits>
class posterior
{
public:
    static constexpr size_t dimensions = Dimensions;

    posterior(const soft_bits::part& part, noise_powers noise) : d_part(part)
    {
        if constexpr (Bits == 0) {
            d_heap = hwy::AllocateAligned<float>(size() * (wide_lanes + 1));
        }
        // The metric is log2 prior - |y - s|^2 / (N0 ln 2), less the |y|^2 that all
        // share.
        for (size_t d = 0; d < Dimensions; ++d) {
            d_precision[d] = 1 / (ln_2 * noise[(part.first_tributary + d) / 2]);
        }
        for (size_t m = 0; m < size(); ++m) {
            offsets()[m] = part.log2_priors[m];
            for (size_t d = 0; d < Dimensions; ++d) {
                offsets()[m] -= d_precision[d] * coordinate(m, d) * coordinate(m, d);
            }
        }
    }

    const soft_bits::part& part() const { return d_part; }
    HWY_INLINE size_t bits() const
    {
        return Bits > 0 ? Bits : d_part.bit_positions.size();
    }
    HWY_INLINE size_t size() const { return size_t{ 1 } << bits(); }
    HWY_INLINE float coordinate(size_t m, size_t d) const
    {
        return d_part.coordinates[m * Dimensions + d];
    }

    //! Calls use(weights), which are in proportion to the probabilities. The largest
    //! is 1.
    template <class Use>
    HWY_INLINE void weigh(const tributaries& in, size_t k, Use use)
    {
        std::array<wide, size_t{ 1 } << Bits> registers;
        wide* weights =
            Bits > 0 ? registers.data() : reinterpret_cast<wide*>(d_heap.get());
        std::array<wide, Dimensions> scaled;
        for (size_t d = 0; d < Dimensions; ++d) {
            scaled[d] =
                hn::Mul(in.at(d_part.first_tributary + d, k), splat(2 * d_precision[d]));
        }
        wide largest = splat(std::numeric_limits<float>::lowest());
        for (size_t m = 0; m < size(); ++m) {
            wide metric = splat(offsets()[m]);
            for (size_t d = 0; d < Dimensions; ++d) {
                metric = hn::MulAdd(scaled[d], splat(coordinate(m, d)), metric);
            }
            weights[m] = metric;
            largest = m == 0 ? metric : hn::Max(largest, metric);
        }
        for (size_t m = 0; m < size(); ++m) {
            weights[m] = power_of_two(hn::Sub(weights[m], largest));
        }
        use(weights);
    }

    /*!
     * Calls use(bit, zeros, ones) with the weight of the points whose bit is 0 and 1.
     * Adding neighbours takes the lowest bit away, so all bits cost four sums a point.
     */
    template <class Use>
    HWY_INLINE void for_each_bit(const tributaries& in, size_t k, Use use)
    {
        weigh(in, k, [&](wide* weights) HWY_ATTR {
            for (size_t bit = 0; bit < bits(); ++bit) {
                wide zeros = weights[0];
                wide ones = weights[1];
                weights[0] = hn::Add(zeros, ones);
                for (size_t m = 1; m < size() >> (bit + 1); ++m) {
                    zeros = hn::Add(zeros, weights[2 * m]);
                    ones = hn::Add(ones, weights[2 * m + 1]);
                    weights[m] = hn::Add(weights[2 * m], weights[2 * m + 1]);
                }
                use(bit, zeros, ones);
            }
        });
    }

private:
    HWY_INLINE float* offsets()
    {
        return Bits > 0 ? d_offsets.data() : d_heap.get() + size() * wide_lanes;
    }

    const soft_bits::part& d_part;
    std::array<float, Dimensions> d_precision{};
    std::array<float, size_t{ 1 } << Bits> d_offsets{};
    hwy::AlignedFreeUniquePtr<float[]> d_heap; // the weights, then the offsets
};

//! Calls run(posterior) for each part that carries bits, or with `all` for every part.
template <class Run>
HWY_INLINE void
for_each_part(const soft_bits& format, noise_powers noise, bool all, Run run)
{
    for (const soft_bits::part& part : format.parts()) {
        const size_t bits = part.bit_positions.size();
        if (bits == 0 && !all) {
            continue;
        }
        if (part.dimensions == 4) {
            run(posterior<4, 0>(part, noise));
        } else if (part.dimensions == 2) {
            run(posterior<2, 0>(part, noise));
        } else if (bits == 1) {
            run(posterior<1, 1>(part, noise));
        } else if (bits == 2) {
            run(posterior<1, 2>(part, noise));
        } else if (bits == 3) {
            run(posterior<1, 3>(part, noise));
        } else {
            run(posterior<1, 0>(part, noise));
        }
    }
}

//! Sets `limits` to `limit` where a polarization holds a sample, and zero at an erasure.
//! An erased sample is set to zero. The two polarizations of a 4D format go together.
HWY_INLINE void mark_erasures(tributaries& in,
                              size_t n,
                              bool together,
                              float limit,
                              std::array<soft_row, 2>& limits)
{
    for (size_t k = 0; k < n; k += wide_lanes) {
        const batch r = batch::load(&in.values[k], soft_run);
        const batch energy = together ? sum_of(r * r) : powers(r);
        const auto x = is_sample(energy.a);
        const auto y = is_sample(energy.c);
        batch{ hn::IfThenElseZero(x, r.a),
               hn::IfThenElseZero(x, r.b),
               hn::IfThenElseZero(y, r.c),
               hn::IfThenElseZero(y, r.d) }
            .store(&in.values[k], soft_run);
        hn::StoreU(hn::IfThenElseZero(x, splat(limit)), wide_tag(), &limits[0][k]);
        hn::StoreU(hn::IfThenElseZero(y, splat(limit)), wide_tag(), &limits[1][k]);
    }
}

//! From a row for each bit to the bits of each symbol side by side, four rows at a time.
HWY_INLINE void interleave_bits(const soft_row* rows, size_t bits, float* out, size_t n)
{
    size_t bit = 0;
    for (; bit + 4 <= bits; bit += 4) {
        alignas(64) std::array<float, 4 * soft_run> fours;
        for (size_t k = 0; k < n; k += wide_lanes) {
            hn::StoreInterleaved4(hn::LoadU(wide_tag(), &rows[bit][k]),
                                  hn::LoadU(wide_tag(), &rows[bit + 1][k]),
                                  hn::LoadU(wide_tag(), &rows[bit + 2][k]),
                                  hn::LoadU(wide_tag(), &rows[bit + 3][k]),
                                  wide_tag(),
                                  &fours[4 * k]);
        }
        for (size_t k = 0; k < n; ++k) {
            hwy::CopyBytes<4 * sizeof(float)>(&fours[4 * k], out + k * bits + bit);
        }
    }
    for (; bit < bits; ++bit) {
        for (size_t k = 0; k < n; ++k) {
            out[k * bits + bit] = rows[bit][k];
        }
    }
}

//! The index, among a part's points, of each of a vector of sent symbols.
template <class Posterior>
HWY_INLINE hn::Vec<whole_tag> sent_indices(const Posterior& points,
                                           const tributaries& sent,
                                           size_t k,
                                           float min_distance)
{
    auto indices = hn::Zero(whole_tag());
    for (size_t m = 1; m < points.size(); ++m) {
        wide distance = splat(0);
        for (size_t d = 0; d < Posterior::dimensions; ++d) {
            const wide off = hn::Sub(sent.at(points.part().first_tributary + d, k),
                                     splat(points.coordinate(m, d)));
            distance = hn::MulAdd(off, off, distance);
        }
        const auto here = hn::Lt(distance, splat(min_distance * min_distance / 4));
        indices = hn::IfThenElse(hn::RebindMask(whole_tag(), here),
                                 hn::Set(whole_tag(), static_cast<int32_t>(m)),
                                 indices);
    }
    return indices;
}

//! Keeps the first `left` lanes, and zeroes those after the last symbol.
HWY_INLINE wide first_lanes(wide values, size_t left)
{
    return left >= wide_lanes ? values
                              : hn::IfThenElseZero(hn::FirstN(wide_tag(), left), values);
}

} // namespace

void log_likelihood_ratios(const soft_bits& format,
                           noise_powers noise,
                           float limit,
                           dual_in received,
                           float* ratios,
                           size_t n)
{
#if HWY_TARGET != HWY_SCALAR
    if (const auto& levels = format.as_16qam()) {
        ratios_of_16qam(*levels, noise, limit, received, ratios, n);
        return;
    }
#endif
    constexpr size_t most_bits = 24; // 4096 points in each polarization
    const size_t bits = format.bits_per_symbol();
    tributaries in;
    alignas(64) std::array<soft_row, 2> limits;
    alignas(64) std::array<soft_row, most_bits> rows;
    for (size_t first = 0; first < n; first += soft_run) {
        const size_t count = std::min(soft_run, n - first);
        in.fill(received + first, count, { 1, 1 });
        mark_erasures(in, count, format.parts().size() == 1, limit, limits);
        for_each_part(format, noise, false, [&](auto points) HWY_ATTR {
            const soft_bits::part& part = points.part();
            for (size_t k = 0; k < count; k += wide_lanes) {
                const wide most =
                    hn::Load(wide_tag(), &limits[part.first_tributary / 2][k]);
                points.for_each_bit(
                    in, k, [&](size_t bit, wide zeros, wide ones) HWY_ATTR {
                        const wide ratio =
                            hn::Mul(log_two(hn::Div(ones, zeros)), splat(ln_2));
                        hn::Store(hn::Max(hn::Min(ratio, most), hn::Neg(most)),
                                  wide_tag(),
                                  &rows[part.bit_positions[bit]][k]);
                    });
            }
        });
        interleave_bits(rows.data(), bits, ratios + first * bits, count);
    }
}

double equivocation(const soft_bits& format,
                    noise_powers noise,
                    dual_in received,
                    point turn,
                    dual_in sent,
                    float gain,
                    size_t n)
{
    // A bit costs at most 30, so four bits' probabilities can share one logarithm.
    constexpr size_t bits_in_product = 4;
    const wide least_probability = splat(0x1p-30F);
    tributaries in;
    tributaries known;
    double sum = 0;
    for (size_t first = 0; first < n; first += soft_run) {
        const size_t count = std::min(soft_run, n - first);
        in.fill(received + first, count, turn);
        known.fill(sent + first, count, { gain, gain });
        wide logs = splat(0);
        for_each_part(format, noise, false, [&](auto points) HWY_ATTR {
            for (size_t k = 0; k < count; k += wide_lanes) {
                const auto indices =
                    sent_indices(points, known, k, format.min_distance());
                wide product = splat(1);
                wide scale = product;
                points.for_each_bit(
                    in, k, [&](size_t bit, wide zeros, wide ones) HWY_ATTR {
                        if (bit == 0) {
                            scale = hn::Div(splat(1), hn::Add(zeros, ones));
                        }
                        const auto one =
                            hn::TestBit(indices, hn::Set(whole_tag(), 1 << bit));
                        const wide right =
                            hn::IfThenElse(hn::RebindMask(wide_tag(), one), ones, zeros);
                        product = hn::Mul(
                            product, hn::Max(hn::Mul(right, scale), least_probability));
                        if ((bit + 1) % bits_in_product == 0 ||
                            bit + 1 == points.bits()) {
                            logs =
                                hn::Add(logs, first_lanes(log_two(product), count - k));
                            product = splat(1);
                        }
                    });
            }
        });
        sum -= total(logs);
    }
    return std::max(sum, 0.0);
}

noise_powers
expected_errors(const soft_bits& format, noise_powers noise, dual_in received, size_t n)
{
    tributaries in;
    std::array<wide, 2> sums{ splat(0), splat(0) };
    for (size_t first = 0; first < n; first += soft_run) {
        const size_t count = std::min(soft_run, n - first);
        in.fill(received + first, count, { 1, 1 });
        for_each_part(format, noise, true, [&](auto points) HWY_ATTR {
            for (size_t k = 0; k < count; k += wide_lanes) {
                points.weigh(in, k, [&](const wide* weights) HWY_ATTR {
                    for (size_t d = 0; d < points.dimensions; ++d) {
                        const size_t tributary = points.part().first_tributary + d;
                        wide weight = splat(0);
                        wide error = weight;
                        for (size_t m = 0; m < points.size(); ++m) {
                            const wide off = hn::Sub(in.at(tributary, k),
                                                     splat(points.coordinate(m, d)));
                            weight = hn::Add(weight, weights[m]);
                            error = hn::MulAdd(hn::Mul(off, off), weights[m], error);
                        }
                        sums[tributary / 2] =
                            hn::Add(sums[tributary / 2],
                                    first_lanes(hn::Div(error, weight), count - k));
                    }
                });
            }
        });
    }
    return { total(sums[0]), total(sums[1]) };
}

} // namespace gr::poltrack::dsp::simd::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::poltrack::dsp::simd {

HWY_EXPORT(log_likelihood_ratios);
HWY_EXPORT(equivocation);
HWY_EXPORT(expected_errors);

void log_likelihood_ratios(const soft_bits& format,
                           noise_powers noise,
                           float limit,
                           dual_in received,
                           float* ratios,
                           size_t n)
{
    HWY_DYNAMIC_DISPATCH(log_likelihood_ratios)
    (format, noise, limit, received, ratios, n);
}

double equivocation(const soft_bits& format,
                    noise_powers noise,
                    dual_in received,
                    point turn,
                    dual_in sent,
                    float gain,
                    size_t n)
{
    return HWY_DYNAMIC_DISPATCH(equivocation)(
        format, noise, received, turn, sent, gain, n);
}

noise_powers
expected_errors(const soft_bits& format, noise_powers noise, dual_in received, size_t n)
{
    return HWY_DYNAMIC_DISPATCH(expected_errors)(format, noise, received, n);
}

} // namespace gr::poltrack::dsp::simd
#endif
