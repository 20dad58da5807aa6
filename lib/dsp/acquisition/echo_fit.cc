// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/echo_fit.h"

namespace gr::poltrack::dsp {

namespace {

// The transmitter's tiles cost less, so the receiver's must explain this much more.
constexpr double receiver_handicap = 1.01;

// Two tiles are alike from this ratio of their shares, and matter from this share.
constexpr double alike_ends = 0.3;
constexpr double misleading_share = 0.03;

using spectra = std::vector<lag_correlator::spectrum>; // one for each polarization

//! A series that taps at any lag could add to some of the outputs.
struct regressor {
    spectra series;
    size_t first_output;
    double power;  //!< by which a correlation is divided to give its tap
    double chance; //!< the mean square of a correlation with the errors, without an echo
};

//! The symbols with a ramp put back, about their middle.
dual_record with_ramp(dual_record symbols, double ramp)
{
    const auto length = static_cast<double>(symbols.size());
    remove_chirp(
        { ramp * length / 2, -ramp }, 0, symbols.data(), ramp != 0 ? symbols.size() : 0);
    return symbols;
}

//! One end of the link: its errors, and a regressor for each polarization or input.
class echo_site
{
public:
    //! `ramp` has been removed between this end and the errors.
    echo_site(lag_correlator& correlator,
              const dual_record& errors,
              size_t outputs,
              size_t distinct,
              double ramp = 0)
        : d_correlator(correlator),
          d_outputs(outputs),
          d_distinct(distinct),
          d_ramp(ramp),
          d_errors(spectra_of(errors)),
          d_error_powers(powers_of(errors))
    {
    }

    //! The transmitter's regressors: each polarization's symbols, or their conjugates.
    void take_symbols(const dual_record& symbols, bool image)
    {
        d_regressors.clear();
        d_output = d_output.empty() ? spectra_of(symbols) : d_output;
        const std::array<double, 2> powers = powers_of(symbols);
        for (size_t p = 0; p < d_outputs; ++p) {
            d_regressors.push_back(
                { { image ? lag_correlator::conjugated(d_output[p]) : d_output[p] },
                  p,
                  powers[p],
                  powers[p] * d_error_powers[p] });
        }
        correlate();
    }

    //! The receiver's: what the taps make of each input of a record. The signal's must
    //! come before its image's, whose band may barely overlap the filter's.
    void take_inputs(const butterfly_taps& taps,
                     const dual_record& record,
                     size_t inputs,
                     bool image)
    {
        d_regressors.resize(inputs);
        double all = 0;
        for (size_t input = 0; input < inputs; ++input) {
            const dual_record filtered = taps.apply_to_input(record.view(), input);
            const std::array<double, 2> powers = powers_of(filtered);
            regressor& one = d_regressors[input];
            one = { spectra_of(filtered),
                    0,
                    image ? one.power : powers[0] + powers[1],
                    powers[0] * d_error_powers[0] + powers[1] * d_error_powers[1] };
            all += one.power;
        }
        if (!image) {
            d_output = spectra_of(taps.apply(record.view()));
            // Two inputs that carry one polarization explain the same error.
            for (regressor& one : d_regressors) {
                one.power = d_outputs == 1 ? all : one.power;
            }
        }
        correlate();
    }

    //! The step for a tap of one regressor.
    sample tap(size_t which, size_t lag) const
    {
        return d_wanted[which][lag] /
               static_cast<float>(d_regressors[which].power + 1e-30);
    }

    //! The share of the errors that a tile explains, or 0 if it is no echo.
    double share_of(std::ptrdiff_t tile)
    {
        const size_t first = first_lag_of(tile);
        bool plain = false;
        double explained = 0;
        for (size_t i = 0; i < d_regressors.size(); ++i) {
            plain = plain || is_plain_tile(&d_wanted[i][first],
                                           d_regressors[i].chance /
                                               static_cast<double>(d_distinct));
            explained +=
                tile_energy(&d_wanted[i][first]) / (d_regressors[i].power + 1e-30);
        }
        return plain && !is_of_copies(first)
                   ? explained / (d_error_powers[0] + d_error_powers[1])
                   : 0;
    }

private:
    spectra spectra_of(const dual_record& record) const
    {
        const dual_record there = with_ramp(record, d_ramp);
        spectra all;
        for (size_t p = 0; p < d_outputs; ++p) {
            all.push_back(d_correlator.transform(there.data()[p]));
        }
        return all;
    }

    static std::array<double, 2> powers_of(const dual_record& record)
    {
        const auto [in_x, in_y] = simd::energies(record.data(), record.size());
        return { in_x / static_cast<double>(record.size()),
                 in_y / static_cast<double>(record.size()) };
    }

    std::vector<lag_series> correlations_with(const spectra& outputs) const
    {
        std::vector<lag_series> all;
        for (const regressor& one : d_regressors) {
            std::vector<std::array<const lag_correlator::spectrum*, 2>> pairs;
            for (size_t i = 0; i < one.series.size(); ++i) {
                pairs.push_back({ &outputs[one.first_output + i], &one.series[i] });
            }
            all.push_back(d_correlator.correlate(pairs));
        }
        return all;
    }

    void correlate()
    {
        d_wanted = correlations_with(d_errors);
        d_own.clear();
    }

    bool is_of_copies(size_t first)
    {
        d_own = d_own.empty() ? correlations_with(d_output) : d_own;
        for (size_t i = 0; i < d_regressors.size(); ++i) {
            if (holds_a_copy(&d_own[i][first],
                             &d_wanted[i][first],
                             d_distinct,
                             d_regressors[i].power)) {
                return true;
            }
        }
        return false;
    }

    lag_correlator& d_correlator;
    size_t d_outputs;
    size_t d_distinct;
    double d_ramp;
    spectra d_errors;
    std::array<double, 2> d_error_powers;
    spectra d_output;
    std::vector<regressor> d_regressors;
    // Each regressor's correlation with the errors, and with the output.
    std::vector<lag_series> d_wanted;
    std::vector<lag_series> d_own;
};

bool has_tile(const front_end_model& model, std::ptrdiff_t index, bool image)
{
    const std::vector<input_tile>& tiles = model.inputs[0].tiles;
    return std::any_of(tiles.begin(), tiles.end(), [&](const input_tile& tile) {
        return tile.index == index && tile.image == image;
    });
}

} // namespace

bool discover_echoes(front_end_model& model,
                     const receiver_design& design,
                     equalizer_fit& fit,
                     const std::optional<dual_record>& image)
{
    const size_t symbols = fit.errors().size();
    lag_correlator correlator(symbols);
    echo_site transmitter(correlator, fit.errors(), design.polarizations, fit.distinct());
    echo_site receiver(correlator,
                       fit.tap_errors(),
                       design.polarizations,
                       fit.distinct(),
                       fit.carrier().ramp);
    struct rated_tile {
        double share;
        std::ptrdiff_t index;
        bool image;
        bool in_receiver;
    };
    std::vector<rated_tile> found;
    for (const bool conjugate : { false, true }) {
        // A tile on the inputs makes the front end's filter longer on both sides.
        const bool in_receiver = (!conjugate || image) && !design.settings.max_latency;
        transmitter.take_symbols(fit.with_echoes(), conjugate);
        if (in_receiver) {
            receiver.take_inputs(
                fit.taps(), conjugate ? *image : fit.samples(), design.inputs, conjugate);
        }
        for (std::ptrdiff_t index = earliest_tile; index <= latest_tile; ++index) {
            const std::ptrdiff_t farthest = std::abs(index) * tile_length + tile_reach;
            // A short pattern has every lag again after its period.
            if (static_cast<size_t>(2 * farthest) >= fit.distinct() ||
                (!conjugate && !echo_canceller::may_have(design, index, false)) ||
                has_tile(model, index, conjugate) || fit.echoes().has(index, conjugate)) {
                continue;
            }
            const double early = echo_canceller::may_have(design, index, conjugate)
                                     ? transmitter.share_of(index)
                                     : 0;
            const double late = in_receiver ? receiver.share_of(index) : 0;
            if (early > 0 || late > 0) {
                found.push_back({ std::max(early, late),
                                  index,
                                  conjugate,
                                  late > receiver_handicap * early });
            }
        }
    }
    // A wrong dispersion or a poor start leaves errors at the butterfly's two ends alike,
    // or in the near image. Tiles there would take a fit half way, and hide a better
    // hypothesis.
    const auto share_at = [&](std::ptrdiff_t index) {
        const auto tile =
            std::find_if(found.begin(), found.end(), [&](const rated_tile& one) {
                return one.index == index && !one.image;
            });
        return tile == found.end() ? 0 : tile->share;
    };
    const auto end = std::max<std::ptrdiff_t>(
        1,
        (static_cast<std::ptrdiff_t>(design.reach) / 2 + tile_reach + 1) / tile_length);
    const auto [weaker, stronger] = std::minmax({ share_at(-end), share_at(end) });
    const bool misled =
        (weaker > alike_ends * stronger && weaker > misleading_share) ||
        std::any_of(found.begin(), found.end(), [&](const rated_tile& one) {
            return one.image && one.index == 0 && !fit.shows_format();
        });
    if (misled) {
        return false;
    }
    std::sort(found.begin(), found.end(), [](const rated_tile& a, const rated_tile& b) {
        return a.share > b.share;
    });
    found.resize(std::min(
        found.size(),
        most_tiles - std::min(model.inputs[0].tiles.size() + fit.echoes().tiles().size(),
                              most_tiles)));
    for (const rated_tile& tile : found) {
        for (size_t input = 0; tile.in_receiver && input < design.inputs; ++input) {
            model.inputs[input].tiles.push_back({ tile.index, tile.image });
        }
        if (!tile.in_receiver) {
            fit.add_echo_tile(tile.index, tile.image);
        }
    }
    return !found.empty();
}

void refine_input_tiles(front_end_model& model,
                        const receiver_design& design,
                        const equalizer_fit& fit,
                        const std::optional<dual_record>& image)
{
    if (model.inputs[0].tiles.empty()) {
        return;
    }
    lag_correlator correlator(fit.errors().size());
    echo_site receiver(correlator,
                       fit.tap_errors(),
                       design.polarizations,
                       fit.distinct(),
                       fit.carrier().ramp);
    for (const bool conjugate : { false, true }) {
        if (conjugate && !image) {
            return;
        }
        receiver.take_inputs(
            fit.taps(), conjugate ? *image : fit.samples(), design.inputs, conjugate);
        for (size_t input = 0; input < design.inputs; ++input) {
            for (input_tile& tile : model.inputs[input].tiles) {
                for (size_t j = 0; tile.image == conjugate && j < tile.taps.size(); ++j) {
                    tile.taps[j] += receiver.tap(input, first_lag_of(tile.index) + j);
                }
            }
        }
    }
}

} // namespace gr::poltrack::dsp
