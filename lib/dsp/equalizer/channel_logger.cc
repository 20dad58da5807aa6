// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/channel_logger.h"

namespace gr::poltrack::dsp {

static_assert(equalizer_block % logged_block == 0);

void channel_logger::set_log(channel_log* log, bool with_excerpts)
{
    d_log = log;
    d_with_excerpts = with_excerpts;
    if (log == nullptr) {
        d_marks.clear();
        d_unfinished.clear();
    }
}

void channel_logger::start()
{
    d_cycles = 0;
    d_marks.clear();
    d_unfinished.clear();
}

void channel_logger::note_sampling(const sampler& front,
                                   const butterfly_taps& taps,
                                   int64_t symbols)
{
    const double cycles = front.carrier().cycles_until(static_cast<double>(symbols));
    const double before = std::exchange(d_cycles, d_cycles + cycles);
    if (!active()) {
        return;
    }
    const front_end_model& model = front.model();
    const int64_t symbol = front.next_symbol();
    const double position = front.position_of(symbol);
    const double step = front.position_of(symbol + 1) - position;
    jones sum{};
    for (std::ptrdiff_t j = -taps.reach(); j <= taps.reach(); ++j) {
        sum = plus(sum, taps[j]);
    }
    const channel_record record{ symbol,
                                 symbol,
                                 position,
                                 before + model.centre * position,
                                 0,
                                 0,
                                 { static_cast<float>(model.inputs[0].gain),
                                   static_cast<float>(model.inputs[1].gain) },
                                 sum };
    d_marks.push_back(
        { record, step, cycles / static_cast<double>(symbols) + model.centre * step });
}

void channel_logger::note_tracking(int64_t first,
                                   const carrier_frame& frame,
                                   dual_in samples)
{
    const double middle = static_cast<double>(first) + (logged_block - 1) / 2.0;
    const auto since = [middle](const mark& one) {
        return middle - static_cast<double>(one.record.elapsed);
    };
    while (d_marks.size() > 1 && since(d_marks[1]) > 0) {
        d_marks.pop_front();
    }
    if (d_marks.empty() || since(d_marks.front()) < 0) {
        return;
    }
    const mark& last = d_marks.front();
    channel_record record = last.record;
    record.symbol = record.elapsed = first;
    record.position += since(last) * last.samples_a_symbol;
    record.cycles += since(last) * last.cycles_a_symbol;
    record.offset = frame.offset;
    record.split = frame.split;
    record.undoing = product(frame.matrix, record.undoing);
    d_log->records.push_back(record);
    if (d_with_excerpts) {
        block_excerpt& excerpt = d_unfinished.emplace_back();
        excerpt.record = record;
        copy_symbols(samples,
                     { excerpt.samples[0].data(), excerpt.samples[1].data() },
                     2 * logged_block);
    }
}

void channel_logger::note_output(int64_t first,
                                 dual_in symbols,
                                 const pilot_schedule* pilots)
{
    for (size_t k = 0; k < equalizer_block; k += logged_block) {
        const int64_t symbol = first + static_cast<int64_t>(k);
        if (!d_unfinished.empty() && d_unfinished.front().record.elapsed == symbol) {
            finish(symbols + k,
                   pilots != nullptr ? pilots->at(symbol) : simd::known_symbols{});
        }
    }
}

void channel_logger::finish(dual_in symbols, const simd::known_symbols& known)
{
    block_excerpt& excerpt = d_log->excerpts.emplace_back(d_unfinished.front());
    d_unfinished.pop_front();

    for (size_t p = 0; p < 2; ++p) {
        const float* mask = p == 0 ? known.mask_x : known.mask_y;
        for (size_t k = 0; k < logged_block; ++k) {
            excerpt.symbols[p][k] = symbols[p][k];
            excerpt.pilots[p][k] = mask != nullptr && mask[k] != 0
                                       ? known.values[p][k]
                                       : sample(std::numeric_limits<float>::quiet_NaN());
        }
    }
}

} // namespace gr::poltrack::dsp
