// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/tracking/smoother.h"

#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {

smoother::smoother(size_t delay)
    : d_hop(delay / 2 + 1),
      d_lookahead(delay + 1 - d_hop),
      d_records(4 * (delay + simd::update_interval)),
      d_x(d_hop),
      d_y(d_hop),
      d_equalizers(d_hop)
{
    reset();
}

void smoother::reset()
{
    simd::forward_state unturned;
    unturned.set_equalizer(identity);
    d_end = delay();
    std::fill_n(
        d_records.begin(), d_end, simd::forward_record{ unturned.matrix, {}, {}, {} });
    d_taken = d_hop;
}

simd::forward_record* smoother::next_records()
{
    if (d_end + simd::update_interval > d_records.size()) {
        std::copy_n(d_records.data() + d_end - delay(), delay(), d_records.data());
        d_end = delay();
    }
    return d_records.data() + d_end;
}

void smoother::advance(dual_out out, jones* equalizers, size_t n)
{
    if (delay() == 0) { // the forward results stand
        for (size_t k = 0; equalizers != nullptr && k < n; ++k) {
            equalizers[k] = simd::from_columns(d_records[d_end + k].matrix);
        }
        return;
    }
    const dual_out results{ d_x.data(), d_y.data() };
    for (size_t done = 0; done < n;) {
        if (d_taken == d_hop) {
            simd::smooth(d_records.data() + d_end - delay(),
                         d_hop,
                         d_lookahead,
                         results,
                         equalizers != nullptr ? d_equalizers.data() : nullptr);
            d_taken = 0;
        }
        const size_t count = std::min(n - done, d_hop - d_taken);
        copy_symbols(results + d_taken, out + done, count);
        if (equalizers != nullptr) {
            std::copy_n(d_equalizers.data() + d_taken, count, equalizers + done);
        }
        d_taken += count;
        d_end += count;
        done += count;
    }
}

} // namespace gr::poltrack::dsp
