// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/core/checks.h"
#include "dsp/stages/pilot_tracker.h"
#include "stage_shell.h"

#include <gnuradio/poltrack/pilot_tracker.h>

namespace gr::poltrack {

class pilot_tracker_impl : public pilot_tracker, public stage_shell
{
public:
    pilot_tracker_impl(std::unique_ptr<dsp::pilot_tracker> stage,
                       double symbol_rate,
                       int64_t polarizations)
        : block(
              "pilot_tracker", signal_ports(polarizations), signal_ports(polarizations)),
          stage_shell(std::move(stage), symbol_rate),
          d_symbol_rate(symbol_rate)
    {
        message_port_register_out(lock_key());
    }

    bool locked() const override { return tracker()->locked(); }
    int64_t frames() const override { return tracker()->payload().extractor().frames(); }
    int64_t lost_frames() const override
    {
        return tracker()->payload().extractor().lost_frames();
    }
    uint64_t slips() const override { return tracker()->slips(); }

    std::vector<std::array<int64_t, 2>> segments() const override
    {
        const auto held = tracker();
        return { held->payload().extractor().segments().begin(),
                 held->payload().extractor().segments().end() };
    }

    std::optional<int64_t> frame_start() const override
    {
        return tracker()->payload().frame_start();
    }
    std::optional<int64_t> y_delay() const override
    {
        const auto held = tracker();
        const auto& layout = held->payload().layout();
        return layout ? std::optional(layout->sent_delay() + layout->wiring.delay)
                      : std::nullopt;
    }
    std::array<double, 2> mean_snr_db() const override
    {
        const std::vector<double> each = tracker()->payload().extractor().pilot_snr_db();
        return { each.front(), each.back() };
    }
    double snr_db() const override { return tracker()->estimate().snr_db; }
    double linewidth() const override
    {
        return tracker()->estimate().linewidth * d_symbol_rate;
    }
    double frequency_offset() const override
    {
        return tracker()->estimate().frequency_offset * d_symbol_rate;
    }
    double pilot_scale() const override
    {
        const auto held = tracker();
        return held->payload().layout() ? held->payload().layout()->scale : std::nan("");
    }

private:
    held_stage<dsp::pilot_tracker> tracker() const { return with<dsp::pilot_tracker>(); }

    void lock_changed(uint64_t offset, bool now, size_t ports) override
    {
        publish_lock(offset, now, ports);
    }

    void after_output(size_t n) override
    {
        while (const auto event = d_stage->take_event(n)) {
            tag_frame(*event);
        }
    }

    double d_symbol_rate;
    dsp::pilot_tracker* d_stage = tracker().stage; // for the work, which holds the mutex
};

pilot_tracker::sptr pilot_tracker::make(const modulation& format,
                                        const pilots& frame,
                                        double symbol_rate,
                                        bool partial_frame)
{
    dsp::check_polarizations(*format.tables(), frame.polarizations());
    return gnuradio::make_block_sptr<pilot_tracker_impl>(
        std::make_unique<dsp::pilot_tracker>(
            format.tables(), frame.frame(), partial_frame),
        dsp::check_positive("symbol_rate", symbol_rate),
        frame.polarizations());
}

} // namespace gr::poltrack
