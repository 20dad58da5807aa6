// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/smoother.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// What the filter may write in one interval.
constexpr size_t interval_columns = simd::update_interval + simd::max_block;

size_t power_of_two_above(size_t count)
{
    size_t power = 1;
    while (power <= count) {
        power *= 2;
    }
    return power;
}

} // namespace

smoother::smoother(size_t delay)
    : d_delay(delay),
      // The ring has the delay, the interval under way, and what a wrap leaves unused.
      d_columns((delay / simd::max_block + 1) * simd::max_block + 2 * interval_columns),
      d_rows(simd::filter_history::row_count * d_columns + simd::max_block),
      d_records(power_of_two_above(delay + interval_columns)),
      d_sides(d_records.size())
{
    reset();
}

void smoother::reset()
{
    d_cursor = {};
    d_next_record = 0;
    d_smoothed_end = 0;
    d_silent = d_delay;
    d_ready = 0;
    d_taken = 0;
}

void smoother::begin_interval()
{
    if (d_cursor.column + interval_columns > d_columns) {
        d_cursor.column = 0;
    }
}

simd::filter_history smoother::history()
{
    // Vectors that straddle two cache lines are slow to store.
    void* rows = d_rows.data();
    size_t room = d_rows.size() * sizeof(float);
    std::align(simd::max_block * sizeof(float), 1, rows, room);
    return { static_cast<float*>(rows),
             d_columns,
             d_records.data(),
             d_sides.data(),
             d_records.size() - 1 };
}

// Uses the blocks that were complete when the hop's first symbol fell due, and no later
// ones: how many of those there are depends on how the stream is cut.
void smoother::smooth_hop()
{
    const simd::filter_history blocks = history();
    const uint32_t start = blocks[d_next_record].symbol;
    const auto blocks_within = [&](size_t symbols) {
        // The symbol counts wrap around, and so do their differences.
        const auto reach = [&](size_t index) -> size_t {
            return blocks[index].symbol + blocks[index].length - start;
        };
        size_t inside = d_next_record + 1;
        for (size_t outside = d_cursor.record; inside < outside;) {
            const size_t middle = (inside + outside) / 2;
            if (reach(middle) <= symbols) {
                inside = middle + 1;
            } else {
                outside = middle;
            }
        }
        return inside;
    };
    d_smoothed_end = blocks_within(d_delay / 2);
    simd::smooth(blocks, { d_next_record, d_smoothed_end, blocks_within(d_delay + 1) });
}

// Writes as many blocks straight to the output as have room there. Returns their symbols.
size_t smoother::put_whole_blocks(dual_out out, jones* equalizers, size_t n)
{
    const simd::filter_history blocks = history();
    const size_t first = d_next_record;
    size_t symbols = 0;
    while (d_next_record < d_smoothed_end && symbols + simd::max_block <= n) {
        symbols += blocks[d_next_record++].length;
    }
    simd::smoothed_symbols(blocks, first, d_next_record, out, equalizers);
    return symbols;
}

void smoother::advance(dual_out out, jones* equalizers, size_t n)
{
    size_t done = std::min(n, d_silent);
    d_silent -= done;
    std::fill_n(out.x, done, 0);
    std::fill_n(out.y, done, 0);
    if (equalizers != nullptr) {
        std::fill_n(equalizers, done, identity);
    }
    while (done < n) {
        if (d_taken == d_ready) {
            if (d_next_record == d_smoothed_end) {
                smooth_hop();
            }
            if (n - done >= simd::max_block) {
                done +=
                    put_whole_blocks(out + done,
                                     equalizers != nullptr ? equalizers + done : nullptr,
                                     n - done);
                continue;
            }
            simd::smoothed_symbols(history(),
                                   d_next_record,
                                   d_next_record + 1,
                                   d_block.data(),
                                   equalizers != nullptr ? d_equalizers.data() : nullptr);
            d_ready = history()[d_next_record++].length;
            d_taken = 0;
        }
        const size_t count = std::min(n - done, d_ready - d_taken);
        copy_symbols(d_block.data() + d_taken, out + done, count);
        if (equalizers != nullptr) {
            std::copy_n(d_equalizers.data() + d_taken, count, equalizers + done);
        }
        d_taken += count;
        done += count;
    }
}

} // namespace gr::poltrack::dsp
