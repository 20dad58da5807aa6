// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/link/experiment.h"

#include "dsp/link/error_counter.h"
#include "dsp/modem/symbol_source.h"
#include "dsp/tracking/jones_loop.h"

namespace gr::poltrack::dsp {
namespace {

constexpr size_t chunk = error_counter::block;

//! The transmitter and the fibre of one link.
struct emitter {
    emitter(const experiment& plan, symbol_source prototype, size_t link)
        : channel(plan.channel, plan.first_seed + link, true),
          source(std::move(prototype))
    {
        source.reseed(plan.first_seed + link);
    }

    void next(dual_out sent, dual_out received, size_t n)
    {
        source.generate(sent, n);
        channel.process(sent, received, nullptr, n);
    }

    fibre channel;
    symbol_source source;
};

error_counter counter_for(const experiment& plan)
{
    return { plan.format,
             plan.differential,
             std::max(plan.information, information_effort::sparse) };
}

//! The errors of one link. For bins it keeps the record, to align it by how it ends.
class score
{
public:
    score(const experiment& plan, error_counter prototype, size_t link)
        : d_counter(std::move(prototype)), d_skip(plan.skip), d_bin(plan.bin)
    {
        d_counter.assume_aligned(!plan.blind);
        if (plan.as_sent) {
            d_counter.fix_alignment();
        }
        d_counter.information().stagger(plan.first_seed + link);
        for (auto& row : d_record) {
            row.reserve(d_bin > 0 ? plan.symbols : 0);
        }
    }

    void add(dual_in recovered, dual_in sent)
    {
        if (d_skip > 0) {
            d_skip -= chunk;
        } else if (d_bin == 0) {
            d_counter.count(recovered, sent, chunk);
        } else {
            for (size_t p = 0; p < 2; ++p) {
                d_record[p].insert(d_record[p].end(), recovered[p], recovered[p] + chunk);
                d_record[2 + p].insert(d_record[2 + p].end(), sent[p], sent[p] + chunk);
            }
        }
    }

    link_result finish()
    {
        std::vector<uint32_t> binned;
        if (d_bin > 0) {
            binned =
                d_counter.count_by_position({ d_record[0].data(), d_record[1].data() },
                                            { d_record[2].data(), d_record[3].data() },
                                            d_record[0].size(),
                                            d_bin);
        }
        return { d_counter.total(), binned, d_counter.information().total() };
    }

private:
    error_counter d_counter;
    size_t d_skip;
    size_t d_bin;
    std::array<std::vector<sample>, 4> d_record;
};

//! Runs one chunk through the lanes, with update intervals and lock states as the tracker
//! block has them.
void track_chunk(jones_loops<simd::bank_links>& loops,
                 slicer& format,
                 bool blind,
                 size_t first,
                 dual_in in,
                 dual_out out)
{
    for (size_t done = 0; done < chunk;) {
        const size_t elapsed = first + done;
        if (elapsed % simd::update_interval == 0) {
            loops.begin_interval(blind && elapsed < convergence_symbols
                                     ? lock_state::converging
                                     : lock_state::locked,
                                 elapsed);
        }
        const size_t count = std::min(
            chunk - done, simd::update_interval - elapsed % simd::update_interval);
        loops.run(format,
                  in + done * simd::bank_links,
                  out + done * simd::bank_links,
                  nullptr,
                  count);
        done += count;
    }
}

} // namespace

std::vector<link_result> run_links(const experiment& plan,
                                   const receiver_under_test& receiver)
{
    const symbol_source source(plan.format, 0, plan.differential);
    const error_counter counter = counter_for(plan);
    std::vector<link_result> results;
    dual_buffer<chunk> sent;
    dual_buffer<chunk> samples;
    for (size_t link = 0; link < plan.links; ++link) {
        emitter ahead(plan, source, link);
        // This copy repeats the symbols as they leave the receiver.
        symbol_source behind = ahead.source;
        score errors(plan, counter, link);

        // Rotating the input back is the same as telling a receiver the channel's
        // rotation.
        const jones back =
            plan.blind ? identity : adjoint(nearest_unitary(ahead.channel.matrix()));
        const auto advance = [&](size_t n) {
            ahead.next(sent.data(), samples.data(), n);
            simd::transform(back, samples.data(), samples.data(), n);
            receiver.process(samples.data(), n);
        };
        receiver.reset();
        for (size_t done = 0; done < receiver.delay; done += chunk) {
            advance(std::min(chunk, receiver.delay - done));
        }
        for (size_t done = 0; done < plan.skip + plan.symbols; done += chunk) {
            advance(chunk);
            behind.generate(sent.data(), chunk);
            errors.add(samples.data(), sent.data());
        }
        results.push_back(errors.finish());
    }
    return results;
}

link_result score_link(const experiment& plan, dual_in recovered, dual_in sent)
{
    score errors(plan, counter_for(plan), 0);
    for (size_t done = 0; done < plan.skip + plan.symbols; done += chunk) {
        errors.add(recovered + done, sent + done);
    }
    return errors.finish();
}

// Only the tracker's feedback needs the lanes. The rest vectorizes along time.
std::vector<link_result> run_links_in_lanes(const experiment& plan)
{
    constexpr size_t lanes = simd::bank_links;
    const symbol_source source(plan.format, 0, plan.differential);
    const error_counter counter = counter_for(plan);
    slicer format(plan.format);
    jones_loops<lanes> loops(plan.format,
                             { plan.channel.symbol_rate,
                               plan.channel.linewidth,
                               plan.channel.pol_linewidth,
                               1,
                               {},
                               {} });
    const auto buffers = std::make_unique<std::array<dual_buffer<lanes * chunk>, 3>>();
    const dual_out sent = (*buffers)[0].data();
    const dual_out by_link = (*buffers)[1].data();
    const dual_out by_symbol = (*buffers)[2].data();

    std::vector<link_result> results;
    for (size_t first = 0; first < plan.links; first += lanes) {
        std::vector<emitter> emitters;
        std::vector<score> scores;
        emitters.reserve(lanes);
        loops.start(identity);
        for (size_t lane = 0; lane < lanes; ++lane) {
            emitters.emplace_back(plan, source, first + lane);
            scores.emplace_back(plan, counter, first + lane);
            loops.set_equalizer(
                lane, plan.blind ? identity : inverse(emitters[lane].channel.matrix()));
        }
        for (size_t done = 0; done < plan.skip + plan.symbols; done += chunk) {
            for (size_t lane = 0; lane < lanes; ++lane) {
                emitters[lane].next(sent + lane * chunk, by_link + lane * chunk, chunk);
            }
            simd::transpose(by_link, by_symbol, lanes, chunk);
            track_chunk(loops, format, plan.blind, done, by_symbol, by_symbol);
            simd::transpose(by_symbol, by_link, chunk, lanes);
            for (size_t lane = 0; lane < lanes; ++lane) {
                scores[lane].add(by_link + lane * chunk, sent + lane * chunk);
            }
        }
        for (score& errors : scores) {
            results.push_back(errors.finish());
        }
    }
    return results;
}

} // namespace gr::poltrack::dsp
