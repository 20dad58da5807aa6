// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/core/checks.h"
#include "dsp/framing/pilot_frame.h"
#include "dsp/modem/polarizations.h"
#include "dsp/modem/symbol_source.h"

#include <gnuradio/poltrack/pilots.h>

namespace gr::poltrack {

pilots::pilots(int64_t frame_length,
               const std::vector<int64_t>& positions,
               const std::vector<modulation::point>& values,
               int64_t polarizations)
    : d_frame(std::make_shared<dsp::pilot_frame>(
          frame_length, positions, values, polarizations))
{
}

pilots pilots::periodic(const modulation& format,
                        int64_t frame_length,
                        int64_t preamble,
                        int64_t spacing,
                        uint64_t seed,
                        int64_t polarizations)
{
    dsp::check_polarizations(*format.tables(), polarizations);
    dsp::check_count("frame_length", frame_length, 1, dsp::pilot_frame::longest);
    dsp::check_count("preamble", preamble, 0, frame_length);
    if (spacing < 0 || spacing == 1 || spacing > frame_length) {
        dsp::reject("spacing", "0 for none, or from 2 to frame_length", spacing);
    }
    std::vector<int64_t> positions;
    for (int64_t k = 0; k < frame_length; ++k) {
        if (k < preamble || (spacing > 0 && (k - preamble) % spacing == 0)) {
            positions.push_back(k);
        }
    }
    // A transmitter with the same seed must not send the pilots as its payload.
    const uint64_t own_seed = dsp::random_bits(seed, dsp::stream::pilots)();
    dsp::symbol_source source(format.tables(), own_seed, false);
    std::vector<modulation::point> values(positions.size());
    for (modulation::point& value : values) {
        source.generate({ &value.front(), &value.back() }, 1);
    }
    return { frame_length, positions, values, polarizations };
}

int64_t pilots::frame_length() const { return d_frame->length(); }
int64_t pilots::payload_length() const { return d_frame->payload_length(); }
int64_t pilots::polarizations() const
{
    return static_cast<int64_t>(d_frame->polarizations());
}
const std::vector<int64_t>& pilots::positions() const { return d_frame->positions(); }
const std::vector<modulation::point>& pilots::values() const { return d_frame->values(); }

} // namespace gr::poltrack
