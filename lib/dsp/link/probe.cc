// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/link/probe.h"

#include "dsp/core/checks.h"
#include "dsp/estimate/polarization_alignment.h"

namespace gr::poltrack::dsp {
namespace {

// A search costs as much as counting max_delay blocks. So after every 16 that fail, one
// more block is left between searches, up to 64.
constexpr size_t failures_to_wait_longer = 16;
constexpr size_t longest_search_interval = 64;

// The history for this delay takes 128 MB.
constexpr int64_t greatest_max_delay = 1000000;

} // namespace

probe::probe(const constellation::sptr& format,
             bool differential,
             int64_t max_delay,
             int64_t skip)
    : d_counter(format, differential, information_effort::thorough),
      d_max_delay(check_count("max_delay", max_delay, 0, greatest_max_delay)),
      d_skip(check_count("skip", skip, 0)),
      d_end(2 * d_max_delay)
{
    for (auto& history : d_history) {
        history.resize(4 * (d_max_delay + block));
    }
}

std::pair<dual_in, dual_in> probe::latest(delays lags, size_t n) const
{
    // The stream that is latest sets the time, and the others are read further back.
    const int64_t last = std::max({ int64_t{ 0 }, lags[0], lags[1] });
    const auto row = [&](size_t index, int64_t lag) {
        return &d_history[index][d_end - n - static_cast<size_t>(last - lag)];
    };
    return { { row(0, lags[0]), row(1, lags[1]) }, { row(2, 0), row(3, 0) } };
}

void probe::add(dual_in received, dual_in sent, size_t n)
{
    if (d_pending == 0 && d_end + block > d_history[0].size()) {
        // X may lead by max_delay while Y lags by as much.
        const size_t kept = 2 * d_max_delay;
        for (auto& history : d_history) {
            std::copy(
                history.data() + d_end - kept, history.data() + d_end, history.data());
        }
        d_end = kept;
    }
    const auto end_of = [&](size_t row) {
        return dual_out{ d_history[row].data() + d_end,
                         d_history[row + 1].data() + d_end };
    };
    // A block's sums of such energies still fit single precision.
    constexpr float sane_energy = 1e15F;
    simd::condition(received, 1, sane_energy, end_of(0), n);
    simd::condition(sent, 1, sane_energy, end_of(2), n);
    d_end += n;
    d_seen += n;

    if (d_skip > 0) {
        d_skip -= n;
        return;
    }
    d_pending += n;
    if (d_pending == block) {
        if (!d_counter.matching()) {
            follow_delays();
        }
        flush();
    }
}

void probe::count_pending(error_counter& counter)
{
    const auto [received, sent] = latest(d_delays, d_pending);
    counter.count(received, sent, d_pending);
}

// On a copy, so that asking does not move the blocks.
error_counter probe::finished()
{
    error_counter ahead = d_counter;
    if (d_pending > 0) {
        count_pending(ahead);
    }
    return ahead;
}

void probe::flush()
{
    if (d_pending > 0) {
        count_pending(d_counter);
    }
    d_pending = 0;
    if (d_counter.matching()) {
        d_failed_searches = 0;
        d_until_search = 0;
    }
}

void probe::follow_delays()
{
    const auto [received, sent] = latest(d_delays, block);
    if (error_counter::related(received, sent, block) || d_until_search-- > 0) {
        return;
    }
    if (const auto found = search_delays()) {
        d_delays = *found;
        d_counter.note_delay_slip();
        d_until_search = 0;
    } else {
        d_until_search = std::min(d_failed_searches++ / failures_to_wait_longer,
                                  longest_search_interval);
    }
}

// One delay for both polarizations is preferred, and then the shortest.
std::optional<probe::delays> probe::search_delays() const
{
    constexpr float least_match = error_counter::least_match;
    const auto reach =
        static_cast<int64_t>(std::min<uint64_t>(d_max_delay, d_seen - block));
    std::array<std::optional<int64_t>, 4> found; // as in cross_correlation
    for (int64_t distance = 0; distance <= reach; ++distance) {
        for (const int64_t delay : { distance, -distance }) {
            const auto [received, sent] = latest({ delay, delay }, block);
            const auto matches = cross_correlation(received, sent, block).matches;
            if (std::min(matches[0], matches[3]) > least_match ||
                std::min(matches[1], matches[2]) > least_match) {
                return delays{ delay, delay };
            }
            for (size_t i = 0; i < found.size(); ++i) {
                if (!found[i] && matches[i] > least_match) {
                    found[i] = delay;
                }
            }
        }
    }

    // Where the sent Y is the sent X delayed, one output twice over would match both.
    const dual_in outputs = latest({}, block).first;
    if (cross_correlation(outputs, outputs, block).matches[1] > least_match) {
        return std::nullopt;
    }
    for (const size_t sent_in_x : { 0, 1 }) {
        const auto of_x = found[sent_in_x];
        const auto of_y = found[3 - sent_in_x];
        // If one leads and one lags, the block must not reach back before the first
        // symbol.
        if (of_x && of_y &&
            static_cast<uint64_t>(std::abs(*of_x - *of_y)) <= d_seen - block) {
            return delays{ *of_x, *of_y };
        }
    }
    return std::nullopt;
}

} // namespace gr::poltrack::dsp
