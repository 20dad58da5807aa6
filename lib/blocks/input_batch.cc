// SPDX-License-Identifier: GPL-3.0-or-later

#include "input_batch.h"

namespace gr::poltrack {
namespace {

const pmt::pmt_t& squelch_end_key()
{
    static const pmt::pmt_t key = pmt::mp("squelch_eob");
    return key;
}

//! Whether a burst begins with the tag's sample or has ended before it, by the tags of
//! GNU Radio's squelches and of its Burst Tagger.
std::optional<bool> burst_edge_before(const tag_t& tag)
{
    static const pmt::pmt_t start_key = pmt::mp("squelch_sob");
    static const pmt::pmt_t burst_key = pmt::mp("burst");
    if (pmt::eq(tag.key, burst_key) && pmt::is_bool(tag.value)) {
        return pmt::to_bool(tag.value);
    }
    if (pmt::eq(tag.key, start_key) || pmt::eq(tag.key, squelch_end_key())) {
        return pmt::eq(tag.key, start_key);
    }
    return std::nullopt;
}

} // namespace

input_batch::input_batch(block& owner,
                         dsp::dual_in samples,
                         size_t n,
                         gap_detector& gaps,
                         uint64_t position,
                         double sample_rate)
    : d_rest(samples), d_size(n)
{
    const uint64_t first = owner.nitems_read(0);
    for (port_tag& incoming : tags_on_pair(owner, n)) {
        const size_t offset = incoming.tag.offset - first;
        const bool is_gap = gaps.marks_gap(incoming, position + offset, sample_rate);
        d_events.push_back({ offset, incoming, is_gap });
    }
    // A squelch that gates has tagged its next sample already, which may be long in
    // coming.
    std::vector<tag_t> ends;
    owner.detail()->get_tags_in_range(
        ends, 0, first + n, first + n + 1, squelch_end_key(), owner.unique_id());
    d_ends_burst = !ends.empty() && n > 0;
}

void input_batch::keep()
{
    const size_t left = d_size - d_done;
    d_kept.reserve(2 * left);
    d_kept.insert(d_kept.end(), d_rest.x, d_rest.x + left);
    d_kept.insert(d_kept.end(), d_rest.y, d_rest.y + left);
    d_rest = { d_kept.data(), d_kept.data() + left };
}

bool input_batch::feed(dsp::stream_stage& stage,
                       std::deque<port_tag>& marked,
                       bool may_pause)
{
    // What follows the samples may end a search's opening early, and so start it.
    const auto push_until = [&](size_t end) {
        const size_t taken = stage.push(d_rest, end - d_done, may_pause);
        d_rest = d_rest + taken;
        d_done += taken;
        return !(may_pause && stage.about_to_search());
    };
    for (; !d_events.empty(); d_events.pop_front()) {
        const auto& [offset, incoming, is_gap] = d_events.front();
        if (!push_until(offset)) {
            return false;
        }
        if (is_gap) {
            stage.interrupt();
        }
        if (const auto begins = burst_edge_before(incoming.tag)) {
            stage.mark_burst_edge(*begins);
        }
        stage.mark();
        marked.push_back(incoming);
    }
    if (!push_until(d_size)) {
        return false;
    }
    if (d_ends_burst) {
        stage.mark_burst_edge(false);
    }
    return true;
}

} // namespace gr::poltrack
