// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/core/dual_record.h"
#include "dsp/equalizer/carrier_tracker.h"
#include "dsp/equalizer/mirror_canceller.h"

namespace gr::poltrack::dsp {

/*!
 * Undoes the transmitter's image, mirror and echoes in a stream, a block at a time.
 *
 * All stand still only where the carrier has been removed, but the tracker must see
 * clean points. So they are first cancelled at the carrier that it predicts, and that is
 * put right once it has tracked the symbols that they come from. Blocks are named by
 * their first symbol.
 */
class transmitter_canceller
{
public:
    //! The sampler must have just been started.
    void start(const receiver_design& design,
               const sampler& front,
               const equalizer_solution& solution);

    image_canceller& image() { return d_image; }
    const image_canceller& image() const { return d_image; }
    std::optional<mirror_canceller>& mirror() { return d_mirror; }
    const std::optional<mirror_canceller>& mirror() const { return d_mirror; }
    const echo_canceller& echoes() const { return d_echoes; }
    void add_echoes(const echo_canceller::tile& more) { d_echoes.add_tile(more); }
    bool active() const { return d_image.active() || d_mirror || d_echoes.active(); }

    //! How many symbols it reads before a block, and after it.
    int64_t history() const { return std::max(image_margin, d_echoes.history()); }
    int64_t lookahead() const { return std::max(image_margin, d_echoes.lookahead()); }

    //! Makes the tracker's input from the butterfly's output, which begins at the block.
    void predict(int64_t first,
                 const carrier_frame& frame,
                 const butterfly_taps& taps,
                 const dual_view& equalized,
                 dual_out out);
    //! Puts the image right in the block as it has been tracked.
    void settle_image(int64_t first, dual_out tracked);
    //! The same for the echoes, once echoes().lookahead() more symbols have had the
    //! above.
    void settle_echoes(int64_t first, dual_out tracked);
    //! From the errors of a block whose echoes have been settled.
    void learn_echoes(int64_t first, dual_in errors);
    //! No block before this one is asked for again.
    void forget_before(int64_t first);

private:
    static constexpr auto image_margin = static_cast<int64_t>(image_canceller::margin);

    bool has_echoes_in(int64_t first) const
    {
        return d_first_echo_block && first >= *d_first_echo_block;
    }
    echo_canceller::reader with_echoes_at(int64_t first);

    image_canceller d_image;
    std::optional<mirror_canceller> d_mirror;
    echo_canceller d_echoes;
    dual_history d_predicted;   // the tracker's input, as it was expected to come out
    dual_history d_images;      // the part of the image and the mirror in that
    dual_history d_echo_parts;  // and the echo canceller's
    dual_history d_with_echoes; // the tracker's output without that part
    // The first block that was predicted, and the first with echoes.
    std::optional<int64_t> d_first_block;
    std::optional<int64_t> d_first_echo_block;
};

} // namespace gr::poltrack::dsp
