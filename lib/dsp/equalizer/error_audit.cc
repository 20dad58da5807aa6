// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/error_audit.h"

#include "dsp/equalizer/butterfly_taps.h"
#include "dsp/estimate/tone_search.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

namespace {

constexpr size_t audited_symbols = 52 * equalizer_block;
// In symbols: before the first audit, while the noise's estimate settles, and between
// two.
constexpr int64_t audit_pause = 16000;
// The noise must have risen by this ratio, 0.6 dB, which is beyond its estimate's
// scatter.
constexpr float risen_noise = 1.15F;
// A rise by this ratio since an audit began is a new fault, for which another begins at
// once.
constexpr float jumped_noise = 2;

//! Whether the symbols come again within any echo's reach, as in a test pattern.
bool repeats(const lag_series& own)
{
    constexpr float plain_correlation = 0.4F;
    const size_t middle = first_lag_of(0) + tile_reach;
    return std::any_of(own.begin(),
                       own.begin() + static_cast<std::ptrdiff_t>(first_lag_of(0)),
                       [&](sample value) {
                           return std::abs(value) >
                                  plain_correlation * std::abs(own[middle]);
                       });
}

//! A tone that is not cancelled correlates at every lag, and an echo at few.
double usual_power(const lag_series& correlations)
{
    std::vector<float> powers(correlations.size());
    std::transform(correlations.begin(),
                   correlations.end(),
                   powers.begin(),
                   [](sample value) { return std::norm(value); });
    const auto middle = powers.begin() + static_cast<std::ptrdiff_t>(powers.size() / 2);
    std::nth_element(powers.begin(), middle, powers.end());
    // That is the mean, where the median is that of Gaussian values.
    return *middle / std::log(2.0);
}

} // namespace

void error_audit::start(size_t fitted_symbols)
{
    d_least_noise =
        fitted_symbols < audited_symbols ? 0 : std::numeric_limits<float>::infinity();
    d_next = audit_pause;
    d_opening_noise = std::numeric_limits<float>::infinity();
    d_held = 0;
}

bool error_audit::wants(int64_t symbol, float noise)
{
    const bool jumped = noise > jumped_noise * d_opening_noise;
    d_held = symbol == d_next && !jumped ? d_held : 0;
    if (d_held == 0) {
        d_least_noise =
            2 * symbol < audit_pause ? d_least_noise : std::min(d_least_noise, noise);
        if ((symbol < d_next && !jumped) || noise < risen_noise * d_least_noise) {
            return false;
        }
        d_opening_noise = noise;
    }
    d_noise = noise;
    d_next = symbol + static_cast<int64_t>(equalizer_block);
    return true;
}

bool error_audit::take(dual_in symbols, dual_in errors, dual_in tap_errors)
{
    if (d_symbols.size() == 0) {
        d_symbols = d_errors = d_tap_errors = dual_record(audited_symbols);
    }
    copy_symbols(symbols, d_symbols.data() + d_held, equalizer_block);
    copy_symbols(errors, d_errors.data() + d_held, equalizer_block);
    copy_symbols(tap_errors, d_tap_errors.data() + d_held, equalizer_block);
    d_held = (d_held + equalizer_block) % audited_symbols;
    if (d_held > 0) {
        return false;
    }
    d_next += audit_pause;

    lag_correlator correlator(audited_symbols);
    const lag_correlator::spectrum x = correlator.transform(d_symbols.data().x);
    if (repeats(correlator.correlate({ { &x, &x } }))) {
        accept_noise();
        return false;
    }
    return true;
}

std::vector<double> error_audit::find_tones(double ramp)
{
    remove_chirp(
        { ramp * audited_symbols, -ramp }, 0, d_tap_errors.data(), audited_symbols);
    std::vector<double> frequencies;
    for (const tone& line :
         remove_tones(find_lines(d_tap_errors.view(), tone_bins(audited_symbols)),
                      d_tap_errors.data(),
                      audited_symbols)) {
        frequencies.push_back(line.frequency);
    }
    return frequencies;
}

std::vector<echo_canceller::tile>
error_audit::find_echoes(const echo_canceller& known) const
{
    lag_correlator correlator(audited_symbols);
    const std::array<float, 2> energies =
        simd::energies(d_symbols.data(), audited_symbols);
    const std::array<float, 2> error_energies =
        simd::energies(d_errors.data(), audited_symbols);
    std::vector<echo_canceller::tile> found;
    for (size_t p = 0; p < d_design.polarizations; ++p) {
        const lag_correlator::spectrum errors = correlator.transform(d_errors.data()[p]);
        const lag_correlator::spectrum symbols =
            correlator.transform(d_symbols.data()[p]);
        const lag_correlator::spectrum conjugates = lag_correlator::conjugated(symbols);
        const double chance =
            double{ energies[p] } * error_energies[p] / std::pow(audited_symbols, 3);
        for (const bool image : { false, true }) {
            const lag_series wanted =
                correlator.correlate({ { &errors, image ? &conjugates : &symbols } });
            const lag_series own =
                correlator.correlate({ { &symbols, image ? &conjugates : &symbols } });
            const double floor = std::max(chance, usual_power(wanted));
            for (std::ptrdiff_t index = earliest_tile; index <= latest_tile; ++index) {
                const size_t first = first_lag_of(index);
                if ((index < 0 || known.has(index, image)) &&
                    echo_canceller::may_have(d_design, index, image) &&
                    is_plain_tile(&wanted[first], floor) &&
                    !holds_a_copy(&own[first], &wanted[first], audited_symbols)) {
                    echo_canceller::tile& tile =
                        found.emplace_back(echo_canceller::tile{ index, image });
                    for (size_t j = 0; j < tile.taps.size(); ++j) {
                        tile.taps[j][p] =
                            wanted[first + j] * (audited_symbols / energies[p]);
                    }
                }
            }
        }
    }
    return found;
}

} // namespace gr::poltrack::dsp
