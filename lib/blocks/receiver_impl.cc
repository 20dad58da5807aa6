// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/input_faults.h"
#include "dsp/receiver/receiver.h"
#include "messages.h"
#include "receiver_block.h"
#include "stage_shell.h"

namespace gr::poltrack {
namespace {

dsp::receiver_settings told_by(const receiver::settings& given,
                               bool tracked,
                               bool partial_frame,
                               const std::optional<dsp::band_fold>& fold)
{
    return { { given.sample_rate,
               given.wavelength,
               given.skews,
               given.taps,
               given.inputs,
               given.correct_iq,
               true,
               tracked,
               given.pilots ? given.pilots->frame() : nullptr,
               partial_frame,
               given.max_latency,
               fold },
             given.format ? given.format->tables() : nullptr,
             given.symbol_rate,
             given.rolloff,
             given.dispersion_ps_nm,
             fold ? fold->wanted.centre * given.sample_rate : given.frequency_offset,
             given.polarizations };
}

size_t usable_cores()
{
#ifdef __linux__
    if (cpu_set_t allowed; sched_getaffinity(0, sizeof(allowed), &allowed) == 0) {
        return CPU_COUNT(&allowed);
    }
#endif
    return std::thread::hardware_concurrency();
}

pmt::pmt_t number_or_nan(const measurement& value)
{
    return pmt::from_double(value.value_or(std::nan("")));
}

pmt::pmt_t number_or_nan(const std::vector<measurement>& values)
{
    std::vector<double> numbers(values.size());
    std::transform(values.begin(),
                   values.end(),
                   numbers.begin(),
                   [](const measurement& value) { return value.value_or(std::nan("")); });
    return pmt::init_f64vector(numbers.size(), numbers);
}

pmt::pmt_t report_of(const receiver_status& status, const receiver_details& details)
{
    std::string warnings;
    for (const std::string& warning : status.warnings) {
        warnings += (warnings.empty() ? "" : " ") + warning;
    }
    pmt::pmt_t report =
        dictionary({ { "locked", pmt::from_bool(status.locked) },
                     { "cause", pmt::mp(status.cause) },
                     { "warnings", pmt::mp(warnings) },
                     { "format", pmt::mp(status.format.value_or("")) },
                     { "symbol_rate", number_or_nan(status.symbol_rate) },
                     { "rolloff", number_or_nan(status.rolloff) },
                     { "frequency_offset", number_or_nan(status.frequency_offset) },
                     { "clock_ppm", number_or_nan(status.clock_ppm) },
                     { "pol_linewidth", pmt::from_double(details.pol_linewidth) } });
    for_each_measurement(
        status.measurements, [&](const std::string& name, const auto& value) {
            report = pmt::dict_add(report, pmt::mp(name), number_or_nan(value));
        });
    return report;
}

} // namespace

/*
 * The work publishes a snapshot, and takes the settings, under a mutex of their own. That
 * one is held only to exchange them, so that no getter or setter waits for a search.
 */
class receiver_impl : public receiver_block, public stage_shell
{
public:
    receiver_impl(std::unique_ptr<dsp::receiver> stage,
                  const dsp::receiver_settings& told,
                  std::vector<std::shared_ptr<tracking_block>> trackers)
        : block(
              "receiver",
              complex_ports(static_cast<int>(told.inputs)),
              complex_ports(static_cast<int>(told.polarizations.value_or(told.inputs)))),
          stage_shell(std::move(stage), told.sample_rate),
          d_trackers(std::move(trackers)),
          d_told(told)
    {
        const auto held = with<dsp::receiver>();
        d_stage = held.stage;
        d_delay = d_stage->delay();
        receiver_impl::after_work();
        message_port_register_out(lock_key());
        message_port_register_out(d_report_port);
        message_port_register_out(d_snr_port);
        message_port_register_out(d_snr_pdu_port);
        message_port_register_in(format_key());
        set_msg_handler(format_key(), [this](const pmt::pmt_t& message) {
            try_format(message, *d_logger, [this](const modulation& format) {
                set_format(format);
            });
        });
    }

    bool start() override
    {
        with<dsp::receiver>()->set_threaded(usable_cores() > 1);
        return stage_shell::start();
    }

    bool stop() override
    {
        stage_shell::stop();
        with<dsp::receiver>()->set_threaded(false);
        return true;
    }

    size_t inputs() const override { return input_signature()->min_streams(); }
    size_t outputs() const override { return output_signature()->min_streams(); }
    size_t delay() const override { return d_delay; }

    receiver_status status() const override { return status_of(*snapshot()); }
    bool locked() const override { return snapshot()->locked && trackers_locked(); }
    receiver_details details() const override { return details_of(*snapshot()); }

    std::optional<receiver_status> last_lock() const override
    {
        const auto last = last_locked_snapshot();
        return last ? std::optional(last->status()) : std::nullopt;
    }

    std::optional<dsp::input_faults> input_faults(size_t frequencies) const override
    {
        const auto last = last_locked_snapshot();
        return last ? std::optional(dsp::input_faults_of(*last->link, frequencies))
                    : std::nullopt;
    }

    void set_format(const std::optional<modulation>& format) override
    {
        change(&dsp::receiver_settings::format, format ? format->tables() : nullptr);
    }
    void set_symbol_rate(std::optional<double> symbol_rate) override
    {
        change(&dsp::receiver_settings::symbol_rate, symbol_rate);
    }
    void set_sample_rate(double sample_rate) override
    {
        change(&dsp::receiver_settings::sample_rate, sample_rate);
    }
    void set_rolloff(std::optional<double> rolloff) override
    {
        change(&dsp::receiver_settings::rolloff, rolloff);
    }
    void set_dispersion_ps_nm(std::optional<double> dispersion_ps_nm) override
    {
        change(&dsp::receiver_settings::dispersion_ps_nm, dispersion_ps_nm);
    }
    void set_frequency_offset(std::optional<double> frequency_offset) override
    {
        change(&dsp::receiver_settings::frequency_offset, frequency_offset);
    }

    void interrupt() override
    {
        const auto held = with<dsp::receiver>();
        held->interrupt();
        after_work();
    }

    void renew_search() override { with<dsp::receiver>()->renew_search(); }

    std::optional<held_lock> hold_last_lock() const override
    {
        const auto last = last_locked_snapshot();
        return last ? std::optional(held_lock{ last }) : std::nullopt;
    }

    void presume(const held_lock& lock) override
    {
        with<dsp::receiver>()->presume(*lock.snapshot->link, lock.snapshot->carriers);
    }

    void log_channel(bool records, bool excerpts) override
    {
        with<dsp::receiver>()->log_channel(records, excerpts);
    }

    std::vector<std::array<int64_t, 2>> segments() const override
    {
        const auto held = with<dsp::receiver>();
        return { held->output().segments().begin(), held->output().segments().end() };
    }

    dsp::channel_log take_channel_log() override
    {
        return with<dsp::receiver>()->take_channel_log();
    }

private:
    using shared_snapshot = std::shared_ptr<const dsp::receiver_snapshot>;

    static constexpr double report_interval = 65536; // symbols
    static constexpr double reading_interval = 0.1;  // seconds of the stream

    void after_output(size_t n) override
    {
        while (const auto event = d_stage->take_event(n)) {
            tag_frame(*event);
        }
        for (const std::string& line : d_stage->take_log()) {
            d_debug_logger->info("{:s}", line);
        }
    }

    // Samples are counted for the time, since no symbol passes while an opening fills.
    void after_input() override
    {
        const double reports = std::floor(d_stage->elapsed_symbols() / report_interval);
        const bool symbols_due = std::exchange(d_reports, reports) != reports;
        const auto now = snapshot();
        const double rate = now->told.sample_rate;
        const bool live = is_live_rate(rate);
        const double readings = std::floor(static_cast<double>(d_stage->pushed()) /
                                           (reading_interval * rate));
        const bool reading_due =
            live ? std::exchange(d_readings, readings) != readings : symbols_due;
        if (!symbols_due && !reading_due) {
            return;
        }
        const receiver_status status = status_of(*now);
        message_port_pub(d_report_port, report_of(status, details_of(*now)));
        if (reading_due) {
            // A burst may have come and gone between two readings.
            const auto last = last_locked_snapshot();
            const bool unseen =
                std::exchange(d_last_read, last) != last && !d_read_lock && !now->locked;
            d_read_lock = now->locked;
            publish_snr((unseen && last ? last->status() : status).measurements.snr_db);
        }
    }

    // The stock gauges raise an error on NaN, and would keep the last value.
    void publish_snr(const measurement& snr_db)
    {
        message_port_pub(d_snr_port,
                         pmt::cons(d_snr_port, pmt::from_double(snr_db.value_or(0))));
        const auto item = static_cast<float>(snr_db.value_or(std::nan("")));
        message_port_pub(d_snr_pdu_port,
                         pmt::cons(pmt::make_dict(), pmt::make_f32vector(1, item)));
    }

    template <typename Member, typename Value>
    void change(Member member, const Value& value)
    {
        {
            const guard setting(d_setting);
            dsp::receiver_settings told = d_told;
            told.*member = value;
            told.check_each();
            const guard lock(d_exchange);
            d_told = std::move(told);
            d_told_is_new = true;
        }
        work_if_idle();
    }

    void before_work() override
    {
        std::unique_lock lock(d_exchange);
        if (std::exchange(d_told_is_new, false)) {
            dsp::receiver_settings told = d_told;
            lock.unlock();
            set_nominal_rate(told.sample_rate);
            d_stage->change_settings(std::move(told));
        }
    }

    void after_work() override
    {
        if (std::exchange(d_revision, d_stage->revision()) != d_stage->revision()) {
            shared_snapshot now =
                std::make_shared<dsp::receiver_snapshot>(d_stage->snapshot());
            const guard lock(d_exchange);
            d_snapshot.swap(now);
            d_last_lock = d_snapshot->locked ? d_snapshot : d_stage->last_lock();
        }
    }

    shared_snapshot snapshot() const
    {
        const guard lock(d_exchange);
        return d_snapshot;
    }

    shared_snapshot last_locked_snapshot() const
    {
        const guard lock(d_exchange);
        return d_last_lock;
    }

    bool trackers_locked() const
    {
        return std::all_of(d_trackers.begin(), d_trackers.end(), [](const auto& tracker) {
            return tracker->locked();
        });
    }

    receiver_status status_of(const dsp::receiver_snapshot& now) const
    {
        if (!now.locked || trackers_locked()) {
            return now.status();
        }
        return dsp::receiver_snapshot{
            now.told,
            false,
            "the equalizer has lock, but a tracker that was given has not"
        }
            .status();
    }

    static receiver_details details_of(const dsp::receiver_snapshot& now)
    {
        const double known = now.locked ? 1 : std::nan("");
        const double rate = now.link ? now.link->design->settings.symbol_rate : 0;
        return { now.locked || now.clock_found,
                 now.frequency_offset(),
                 now.filter_offset(),
                 now.clock_ppm(),
                 known * rate * now.tracked.pol_linewidth,
                 known * rate * now.tracked.frequency_offset,
                 known * now.tracked.pdl_db,
                 now.channel,
                 now.gain,
                 now.link ? now.link->design->settings.wiring : dsp::channel_wiring{} };
    }

    // A tracker that follows gives its own tags.
    void lock_changed(uint64_t offset, bool now, size_t ports) override
    {
        if (d_trackers.empty()) {
            publish_lock(offset, now, ports);
        }
    }

    const std::vector<std::shared_ptr<tracking_block>> d_trackers;
    const pmt::pmt_t d_report_port = pmt::mp("report");
    const pmt::pmt_t d_snr_port = pmt::mp("snr_db");
    const pmt::pmt_t d_snr_pdu_port = pmt::mp("snr_pdu"); // for Python's float output
    size_t d_delay = 0;

    // These belong to the work.
    dsp::receiver* d_stage = nullptr;
    uint64_t d_revision = 0;
    double d_reports = 0;
    shared_snapshot d_last_read; // the last lock, at the last reading
    bool d_read_lock = false;
    double d_readings = 0;

    std::mutex d_setting; // Setters take turns.
    mutable std::mutex d_exchange;
    dsp::receiver_settings d_told;
    bool d_told_is_new = false;
    shared_snapshot d_snapshot;
    shared_snapshot d_last_lock;
};

receiver_block::sptr
receiver_block::make(const settings& given,
                     const std::vector<std::shared_ptr<tracking_block>>& trackers,
                     bool partial_frame,
                     const std::optional<dsp::band_fold>& fold)
{
    const dsp::receiver_settings told =
        told_by(given, trackers.empty(), partial_frame, fold);
    return gnuradio::make_block_sptr<receiver_impl>(
        std::make_unique<dsp::receiver>(told), told, trackers);
}

receiver::sptr receiver::make(const settings& given)
{
    return receiver_block::make(given, {}, false);
}

} // namespace gr::poltrack
