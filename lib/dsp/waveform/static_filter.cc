// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/waveform/static_filter.h"

#include "dsp/simd/array_kernels.h"
#include "dsp/waveform/filter_design.h"
#include "dsp/waveform/rates.h"

namespace gr::poltrack::dsp {

static_filter::static_filter(std::array<std::vector<sample>, 2> taps,
                             const std::optional<jones>& axes)
    : d_taps(std::move(taps)), d_axes(axes)
{
    size_t hop = 0;
    for (size_t p = 0; p < 2; ++p) {
        d_filters[p] = std::make_unique<filter::kernel::fft_filter_ccc>(1, d_taps[p]);
        hop = static_cast<size_t>(d_filters[p]->set_taps(d_taps[p]));
    }
    set_shape({ hop, hop });
    d_scratch.resize(4 * hop);
}

// The filter is causal, so it is fed half its length ahead. That much must go in first.
void static_filter::train(dual_in in, size_t /*n*/)
{
    for (size_t p = 0; p < 2; ++p) {
        d_filters[p]->set_taps(d_taps[p]); // clears its memory
    }
    filter_block({ in.x - block(), in.y - block() });
}

dual_out static_filter::filter_block(dual_in in)
{
    const dual_out turned{ d_scratch.data(), &d_scratch[block()] };
    const dual_out filtered = turned + 2 * block();
    in = in + d_taps[0].size() / 2;
    if (d_axes) {
        simd::transform(*d_axes, in, turned, block());
        in = turned;
    }
    for (size_t p = 0; p < 2; ++p) {
        d_filters[p]->filter(static_cast<int>(block()), in[p], filtered[p]);
    }
    return filtered;
}

void static_filter::run(dual_in in, size_t n)
{
    const dual_out filtered = filter_block(in);
    if (d_axes) {
        simd::transform(adjoint(*d_axes), filtered, filtered, n);
    }
    copy_symbols(filtered, emit(n), n);
}

std::unique_ptr<stream_stage> make_matched_filter(double symbol_rate,
                                                  double sample_rate,
                                                  double rolloff,
                                                  double dispersion_ps_nm,
                                                  double wavelength)
{
    const double sps = oversampling(symbol_rate, sample_rate, rolloff);
    const chromatic_dispersion fibre(dispersion_ps_nm, wavelength, sample_rate);
    const auto reach = static_cast<size_t>(pulse_reach(rolloff) * sps +
                                           1.25 * fibre.reach((1 + rolloff) / 2 / sps));
    const auto taps = taps_from_response(reach, [&](double f) {
        return root_raised_cosine(f * sps, rolloff) * std::polar(1.0, -fibre.phase(f));
    });
    return std::make_unique<static_filter>(std::array{ taps, taps });
}

std::unique_ptr<stream_stage> make_dispersion(double sample_rate,
                                              double dispersion_ps_nm,
                                              double dgd,
                                              double dgd_angle,
                                              double wavelength)
{
    const chromatic_dispersion fibre(
        dispersion_ps_nm, wavelength, check_positive("sample_rate", sample_rate));
    const double delay =
        check_range("dgd", dgd, 0.0, 1e4 / sample_rate) * sample_rate / 2;
    const auto reach = static_cast<size_t>(100 + 1.25 * (fibre.reach(0.5) + delay));
    const auto taps = [&](double later) {
        return taps_from_response(reach, [&](double f) {
            return std::polar(1.0, fibre.phase(f) - 2 * pi * f * later);
        });
    };
    const sample slow(
        std::polar(1.0, check_range("dgd_angle", dgd_angle, -2 * pi, 2 * pi)));
    return std::make_unique<static_filter>(
        std::array{ taps(delay), taps(-delay) },
        jones{ slow.real(), slow.imag(), -slow.imag(), slow.real() });
}

} // namespace gr::poltrack::dsp
