// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/link/fibre.h"
#include "dual_shell.h"

#include <gnuradio/poltrack/channel.h>

namespace gr::poltrack {

class channel_impl : public channel, public dual_shell
{
public:
    using settings = dsp::fibre_settings;

    channel_impl(const settings& given, uint64_t seed, bool random_start)
        : sync_block("channel",
                     signal_ports(given.polarizations),
                     outputs_for(given.polarizations)),
          d_polarizations(dsp::check_polarizations(given.polarizations)),
          d_fibre(std::make_unique<dsp::fibre>(given, seed, random_start))
    {
    }

    int
    work(int n, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const guard lock(d_mutex);
        d_fibre->process(first_and_last(inputs),
                         d_spare.completed(dual_output(outputs), d_polarizations, n),
                         optional_output<jones_matrix>(outputs, d_polarizations),
                         n);
        relay_tags(tags_on_pair(*this, n), n, 0);
        return n;
    }

    void process(const gr_complex* in_x,
                 const gr_complex* in_y,
                 gr_complex* out_x,
                 gr_complex* out_y,
                 size_t n) override
    {
        const guard lock(d_mutex);
        d_fibre->process(dsp::as_pair({ in_x, in_y }, d_polarizations),
                         d_spare.completed({ out_x, out_y }, d_polarizations, n),
                         nullptr,
                         n);
    }

    void reset() override
    {
        const guard lock(d_mutex);
        d_fibre->reset();
    }

    size_t delay() const override { return 0; }

    jones_matrix jones() const override
    {
        const guard lock(d_mutex);
        return d_fibre->matrix();
    }

    void set_symbol_rate(double value) override { set(&settings::symbol_rate, value); }
    void set_linewidth(double value) override { set(&settings::linewidth, value); }
    void set_pol_linewidth(double value) override
    {
        set(&settings::pol_linewidth, value);
    }
    void set_esn0_db(double value) override { set(&settings::esn0_db, value); }
    void set_frequency_offset(double value) override
    {
        set(&settings::frequency_offset, value);
    }
    void set_sop_rate(double value) override { set(&settings::sop_rate, value); }
    void set_pdl_db(double value) override { set(&settings::pdl_db, value); }

private:
    static io_signature::sptr outputs_for(int64_t polarizations)
    {
        const auto signals = static_cast<int>(dsp::check_polarizations(polarizations));
        std::vector<int> sizes(signals, sizeof(gr_complex));
        sizes.push_back(sizeof(jones_matrix));
        return io_signature::makev(signals, signals + 1, sizes);
    }

    void set(double settings::*field, double value)
    {
        reconfigure(d_mutex, *d_fibre, field, value);
    }

    size_t d_polarizations;
    std::unique_ptr<dsp::fibre> d_fibre;
    spare_y d_spare;
};

channel::sptr channel::make(double symbol_rate,
                            double linewidth,
                            double pol_linewidth,
                            double esn0_db,
                            uint64_t seed,
                            bool random_start,
                            double frequency_offset,
                            double sop_rate,
                            double pdl_db,
                            double fade_db,
                            double fade_frequency,
                            double agc_step_db,
                            double agc_interval,
                            double frequency_ramp,
                            double xy_frequency_offset,
                            double phase_tone,
                            double phase_tone_frequency,
                            double dither,
                            double dither_frequency,
                            int64_t polarizations)
{
    const dsp::disturbance_settings disturbances{ fade_db,        fade_frequency,
                                                  agc_step_db,    agc_interval,
                                                  frequency_ramp, xy_frequency_offset,
                                                  phase_tone,     phase_tone_frequency,
                                                  dither,         dither_frequency };
    return gnuradio::make_block_sptr<channel_impl>(dsp::fibre_settings{ symbol_rate,
                                                                        linewidth,
                                                                        pol_linewidth,
                                                                        esn0_db,
                                                                        frequency_offset,
                                                                        sop_rate,
                                                                        pdl_db,
                                                                        disturbances,
                                                                        polarizations },
                                                   seed,
                                                   random_start);
}

} // namespace gr::poltrack
