// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/link_solution.h"
#include "dsp/acquisition/receiver_settings.h"
#include "dsp/core/dual_record.h"
#include "dsp/estimate/data_stretch.h"
#include "dsp/estimate/tone_search.h"

#include <list>

namespace gr::poltrack::dsp {

//! The longest record that is of use, and the shortest, in symbols.
constexpr size_t most_fitted_symbols = 32000;
constexpr size_t fewest_fitted_symbols = 5 * equalizer_block;

//! Data, or a lock, that lasts fewer symbols is passed over.
constexpr size_t shortest_stretch = 2000;

/*!
 * The samples that a search works on: without wild ones, at a level whose powers a float
 * can hold, and in any wiring.
 */
class opening
{
public:
    //! With `continued`, the margin before the samples holds the same signal.
    opening(const dual_view& samples, const receiver_options& options, bool continued);

    //! By which the samples have been multiplied.
    double gain() const { return d_gain; }

    //! Whether the level is so extreme that the stream has set many samples to zero.
    bool out_of_range() const { return d_out_of_range; }

    size_t size() const { return d_samples.size(); }
    //! From now on, samples() and all that rests on them are free of lasting tones, and
    //! end where one is switched on or off.
    void look_for_tones();
    const dual_view& samples(const channel_wiring& wiring = {})
    {
        return wired(wiring).clean;
    }
    const dual_view& samples_with_tones(const channel_wiring& wiring)
    {
        return wired(wiring).raw;
    }
    const std::vector<tone>& tones(const channel_wiring& wiring = {})
    {
        return wired(wiring).tones;
    }

    //! All that lie side by side, by frequency.
    const std::vector<carrier_band>& carriers(const channel_wiring& wiring = {});
    //! The wanted one of those, if there are several. It is the one `near` a frequency.
    std::optional<band> channel(std::optional<double> near,
                                const channel_wiring& wiring = {});
    //! Those that may be the mirror of the one at a frequency, the likeliest first.
    std::vector<band> mirrors(double frequency, const channel_wiring& wiring);
    //! As the function of that name, for the wanted carrier.
    double opposite_level(const link_settings& link);
    //! The transformed points that they have taken since the last call.
    size_t take_work() { return std::exchange(d_work, 0); }

    //! Finds the first stretch that is neither silence nor a tone. Windows lie in that.
    const data_stretch& find_data(double sps);
    const data_stretch& data() const { return d_data; }
    dual_view data_samples(const channel_wiring& wiring = {});

    //! Up to so many symbols in whole blocks, from a sample on, or from the first symbol
    //! that the data holds in full.
    record_window
    window(const receiver_design& design, size_t symbols, int64_t first = 0) const;

private:
    struct wired_copy {
        channel_wiring wiring;
        dual_view raw;
        dual_view clean;
        std::vector<tone> tones{};
        std::optional<std::vector<carrier_band>> carriers{};
        // These hold the views that differ from the input.
        dual_record raw_copy{ 0 };
        dual_record clean_copy{ 0 };
    };

    wired_copy& wired(const channel_wiring& wiring);

    dual_view view_of(const dual_record& whole) const;

    dual_view d_samples;
    const receiver_options& d_options;
    bool d_continued;
    bool d_without_tones = false;
    double d_gain = 1;
    bool d_out_of_range = false;
    dual_record d_conditioned;
    std::list<wired_copy> d_wired;
    data_stretch d_data{};
    size_t d_work = 0;
};

} // namespace gr::poltrack::dsp
