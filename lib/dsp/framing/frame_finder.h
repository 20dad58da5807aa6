// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_fifo.h"
#include "dsp/framing/frame_format.h"

#include <deque>
#include <optional>

namespace gr::poltrack::dsp {

/*!
 * Frame synchronization by normalized correlation with the sync word.
 *
 * Each sync word also resolves the ambiguities of blind tracking for its frame: whether X
 * and Y are swapped, the phase of each, and the delay between them. Positions count the
 * symbols pushed.
 */
class frame_finder
{
public:
    //! Y may be this many symbols before or after X. A blind equalizer centres each of
    //! its outputs by itself, and the default one spans 10 symbols on either side.
    static constexpr int max_skew = 20;

    //! The longest outage, in frames, across which the frames are still counted on.
    static constexpr size_t max_outage = 16;

    frame_finder(const constellation::sptr& format,
                 bool differential,
                 int64_t period,
                 int64_t polarizations);

    struct frame {
        std::array<uint64_t, 2> start; //!< in the received X and in the received Y
        uint64_t lost_before; //!< frames lost since the last one that was returned
        std::vector<uint8_t> bytes;
    };

    //! A single polarization comes as both X and Y.
    void push(dual_in in, size_t n);

    //! The next frame, once it has all come in.
    std::optional<frame> next();

    //! Counts as lost each frame that overlaps [first, end), or that straddles it if it
    //! is empty.
    void invalidate(uint64_t first, uint64_t end);

    //! Ends those stretches at this position, if they reach beyond it.
    void validate_from(uint64_t position);

    //! Symbols may be missing somewhere in the next n. Each frame there waits for the
    //! next sync word, and counts as lost if that has slipped.
    void distrust(uint64_t n) { d_trusted_from = pushed() + n; }

    //! The stream has ended, so next() waits no more. What is pushed later may be a new
    //! transmission, whose distance from this one is neither a slip nor a loss.
    void finish();

    const frame_format& layout() const { return d_layout; }
    uint64_t pushed() const { return d_position + available(); }

    //! No frame that is still to come has a symbol before this position.
    uint64_t oldest_needed() const;

    bool locked() const
    {
        return d_last && d_position <= d_last->start + d_layout.symbols();
    }
    uint64_t slips() const { return d_slips; }
    uint64_t lost_frames() const { return d_lost; }

private:
    struct sync_word {
        uint64_t start; //!< in the received X
        int skew;       //!< by how many symbols the received Y is later
        bool swapped;
        std::array<int, 2> rotations; //!< of the sent X and Y, in steps of the ambiguity
    };

    size_t available() const { return d_input.size() - max_skew; }
    dual_in input_at(size_t offset, int skew);
    void advance(size_t n);

    std::optional<sync_word> sync_word_at(size_t offset);
    std::optional<sync_word> find_sync_word();
    bool has_slipped(const sync_word& found) const;
    frame decode(const sync_word& found);
    bool is_invalid(const frame& decoded) const;
    frame deliver(frame decoded);

    frame_format d_layout;
    int d_ambiguity;
    std::array<float, 2> d_sync_energy;
    dual_fifo d_input; // from max_skew symbols before d_position
    std::vector<sample> d_aligned;
    uint64_t d_position = 0; // where the search stands
    std::optional<sync_word> d_last;
    bool d_expecting = false; // the next sync word, one frame after the last
    bool d_finished = false;  // since the last sync word
    std::deque<std::pair<uint64_t, uint64_t>> d_invalid;
    uint64_t d_trusted_from = 0;
    std::optional<frame> d_unconfirmed;
    uint64_t d_slips = 0;
    uint64_t d_lost = 0;
    uint64_t d_lost_at_delivery = 0;
};

} // namespace gr::poltrack::dsp
