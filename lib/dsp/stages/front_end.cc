// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/front_end.h"

namespace gr::poltrack::dsp {
namespace {

constexpr size_t balance_block = 1024;

// The moments are means over this many whole blocks, which leaves an image of -54 dB.
constexpr size_t balance_memory = 256;

// They drift so slowly that one sample in this many will do, once trained.
constexpr size_t balance_thinning = 4;

// A block whose power is off by this factor is a burst or silence, and is not averaged.
constexpr double unusual_power = 10;

} // namespace

front_end::front_end(bool balance_iq) : d_balance_iq(balance_iq)
{
    set_shape({ balance_block, 0, balance_memory * balance_block });
}

void front_end::train(const dual_view& in)
{
    d_moments = { iq_moments::typical_of(in.data().x, in.size()),
                  iq_moments::typical_of(in.data().y, in.size()) };
    d_unusual_blocks = 0;
}

void front_end::run(const dual_view& samples)
{
    const dual_in in = samples.data();
    const size_t n = samples.size();
    const dual_out out = emit(n);
    bool usual = true;
    for (size_t p = 0; p < 2; ++p) {
        iq_moments& known = d_moments[p];
        const iq_moments now =
            iq_moments::of(in[p], (n + balance_thinning - 1) / balance_thinning);
        const double power_ratio = now.power() / known.power();
        usual = usual && power_ratio > 1 / unusual_power && power_ratio < unusual_power;
        for (size_t which = 0; usual && which < known.values.size(); ++which) {
            known.values[which] += (now.values[which] - known.values[which]) /
                                   (balance_thinning * balance_memory);
        }

        const iq_balance balance = d_balance_iq ? known.balance() : iq_balance{};
        const auto from_q = static_cast<float>(balance.from_q);
        const auto from_i = static_cast<float>(balance.from_i);
        std::transform(in[p], in[p] + n, out[p], [=, dc = known.dc()](sample value) {
            const sample centred = value - dc;
            return sample(centred.real(),
                          from_i * centred.real() + from_q * centred.imag());
        });
    }
    d_unusual_blocks = usual ? 0 : d_unusual_blocks + 1;
    if (d_unusual_blocks == balance_memory / balance_thinning) {
        retrain();
    }
}

} // namespace gr::poltrack::dsp
