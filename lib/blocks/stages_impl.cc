// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/receiver.h"
#include "dsp/stages/clock_recovery.h"
#include "dsp/stages/deskew.h"
#include "dsp/stages/dispersion.h"
#include "dsp/stages/frequency_corrector.h"
#include "dsp/stages/front_end.h"
#include "dsp/stages/iq_corrector.h"
#include "dsp/stages/iq_impairment.h"
#include "dsp/stages/jittered_shaper.h"
#include "dsp/stages/matched_filter.h"
#include "stage_shell.h"

#include <gnuradio/poltrack/emulator_stages.h>
#include <gnuradio/poltrack/receiver_stages.h>

namespace gr::poltrack {

using stage_pointer = std::unique_ptr<dsp::stream_stage>;

//! A stage with nothing to report.
template <typename Interface>
class plain_stage : public Interface, public stage_shell
{
public:
    plain_stage(const char* name,
                stage_pointer stage,
                double sample_rate = 0,
                int64_t polarizations = 2)
        : block(name, signal_ports(polarizations), signal_ports(polarizations)),
          stage_shell(std::move(stage), sample_rate)
    {
    }
};

class frequency_corrector_impl : public frequency_corrector, public stage_shell
{
public:
    frequency_corrector_impl(stage_pointer stage, double sample_rate)
        : block("frequency_corrector", complex_ports(2), complex_ports(2)),
          stage_shell(std::move(stage), sample_rate)
    {
    }

    double frequency_offset() const override
    {
        return read(&dsp::frequency_corrector::offset);
    }
};

class clock_recovery_impl : public clock_recovery, public stage_shell
{
public:
    clock_recovery_impl(stage_pointer stage, double sample_rate)
        : block("clock_recovery", complex_ports(2), complex_ports(2)),
          stage_shell(std::move(stage), sample_rate)
    {
    }

    bool locked() const override { return read(&dsp::clock_recovery::locked); }
    double clock_ppm() const override { return read(&dsp::clock_recovery::offset_ppm); }
};

class equalizer_impl : public equalizer, public stage_shell
{
public:
    explicit equalizer_impl(stage_pointer stage)
        : block("equalizer", complex_ports(2), complex_ports(2)),
          stage_shell(std::move(stage))
    {
    }

    bool locked() const override { return with<dsp::receiver>()->snapshot().locked; }
    double relative_offset() const override
    {
        return with<dsp::receiver>()->snapshot().frequency_offset();
    }
};

pulse_shaper::sptr pulse_shaper::make(double symbol_rate,
                                      double sample_rate,
                                      double rolloff,
                                      double clock_ppm,
                                      double jitter,
                                      double jitter_frequency,
                                      int64_t polarizations,
                                      double frequency_offset)
{
    return gnuradio::make_block_sptr<plain_stage<pulse_shaper>>(
        "pulse_shaper",
        dsp::make_pulse_shaper(symbol_rate,
                               sample_rate,
                               rolloff,
                               clock_ppm,
                               jitter,
                               jitter_frequency,
                               frequency_offset),
        symbol_rate,
        polarizations);
}

dispersion::sptr dispersion::make(double sample_rate,
                                  double dispersion_ps_nm,
                                  double dgd,
                                  double dgd_angle,
                                  double wavelength,
                                  std::optional<double> passband,
                                  double passband_order,
                                  double passband_offset,
                                  int64_t polarizations)
{
    dsp::check_needs_two("dgd", dgd, dsp::check_polarizations(polarizations));
    const dsp::passband band(passband.value_or(std::numeric_limits<double>::infinity()),
                             passband_order,
                             passband_offset,
                             sample_rate);
    return gnuradio::make_block_sptr<plain_stage<dispersion>>(
        "dispersion",
        std::make_unique<dsp::dispersion>(
            sample_rate, dispersion_ps_nm, dgd, dgd_angle, wavelength, band),
        sample_rate,
        polarizations);
}

iq_impairment::sptr iq_impairment::make(double sample_rate,
                                        const std::vector<double>& skews,
                                        double quadrature_deg,
                                        double imbalance_db,
                                        std::optional<double> carrier_leak_db,
                                        std::optional<double> bandwidth,
                                        std::optional<double> q_bandwidth,
                                        const std::vector<echo>& echoes,
                                        const std::vector<spur>& spurs,
                                        int64_t polarizations)
{
    const size_t count = dsp::check_polarizations(polarizations);
    for (size_t tributary = 2; tributary < skews.size(); ++tributary) {
        dsp::check_needs_two("the skews of Y", skews[tributary], count);
    }
    constexpr double infinity = std::numeric_limits<double>::infinity();
    const double i_bandwidth = bandwidth.value_or(infinity);
    dsp::iq_impairment_settings faults{ sample_rate,
                                        skews,
                                        quadrature_deg,
                                        imbalance_db,
                                        carrier_leak_db.value_or(-infinity),
                                        i_bandwidth,
                                        q_bandwidth.value_or(i_bandwidth),
                                        {},
                                        {} };
    for (const echo& each : echoes) {
        if (count == 1 && (each.tributary == "YI" || each.tributary == "YQ")) {
            dsp::reject("each tributary in echoes",
                        "XI or XQ with one polarization",
                        each.tributary);
        }
        faults.echoes.push_back(
            { each.delay, each.level_db, each.phase_deg, each.tributary });
    }
    for (const spur& each : spurs) {
        faults.spurs.push_back({ each.frequency, each.level_db });
    }
    return gnuradio::make_block_sptr<plain_stage<iq_impairment>>(
        "iq_impairment", dsp::make_iq_impairment(faults), sample_rate, polarizations);
}

deskew::sptr deskew::make(double sample_rate, const std::vector<double>& skews)
{
    return gnuradio::make_block_sptr<plain_stage<deskew>>(
        "deskew", dsp::make_deskew(sample_rate, skews), sample_rate);
}

front_end::sptr front_end::make(bool balance_iq)
{
    return gnuradio::make_block_sptr<plain_stage<front_end>>(
        "front_end", std::make_unique<dsp::front_end>(balance_iq));
}

frequency_corrector::sptr frequency_corrector::make(double symbol_rate,
                                                    double sample_rate)
{
    return gnuradio::make_block_sptr<frequency_corrector_impl>(
        std::make_unique<dsp::frequency_corrector>(symbol_rate, sample_rate),
        sample_rate);
}

matched_filter::sptr matched_filter::make(double symbol_rate,
                                          double sample_rate,
                                          double rolloff,
                                          double dispersion_ps_nm,
                                          double wavelength)
{
    return gnuradio::make_block_sptr<plain_stage<matched_filter>>(
        "matched_filter",
        dsp::make_matched_filter(
            symbol_rate, sample_rate, rolloff, dispersion_ps_nm, wavelength),
        sample_rate);
}

clock_recovery::sptr
clock_recovery::make(double symbol_rate, double sample_rate, double rolloff)
{
    return gnuradio::make_block_sptr<clock_recovery_impl>(
        std::make_unique<dsp::clock_recovery>(symbol_rate, sample_rate, rolloff),
        sample_rate);
}

equalizer::sptr equalizer::make(const modulation& format, int64_t taps)
{
    // It is the receiver without its front end, at a symbol rate of 1.
    dsp::receiver_settings settings{
        {}, format.tables(), 1.0, 0.1, 0.0, std::nullopt, 2
    };
    settings.taps = taps;
    settings.correct_iq = settings.front_end = settings.tracked = false;
    return gnuradio::make_block_sptr<equalizer_impl>(
        std::make_unique<dsp::receiver>(settings));
}

iq_corrector::sptr iq_corrector::make(const modulation& format, int64_t taps)
{
    return gnuradio::make_block_sptr<plain_stage<iq_corrector>>(
        "iq_corrector", std::make_unique<dsp::iq_corrector>(format.tables(), taps));
}

} // namespace gr::poltrack
