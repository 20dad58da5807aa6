// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/core/checks.h"
#include "dsp/core/dual_fifo.h"
#include "dsp/link/probe.h"
#include "messages.h"
#include "ports.h"

#include <gnuradio/poltrack/ser_probe.h>

namespace gr::poltrack {

class ser_probe_impl : public ser_probe
{
public:
    ser_probe_impl(const modulation& format,
                   bool differential,
                   int64_t skip,
                   int64_t window,
                   int64_t max_delay,
                   std::optional<double> unlocked_rate,
                   size_t polarizations)
        : sync_block("ser_probe",
                     complex_ports(2 * static_cast<int>(polarizations)),
                     io_signature::make(0, 3, sizeof(float))),
          d_polarizations(static_cast<int>(polarizations)),
          d_probe(format.tables(), differential, max_delay, skip),
          d_window(dsp::check_count("window", window, dsp::error_counter::block)),
          d_unlocked_rate(unlocked_rate.value_or(unknown))
    {
        set_tag_propagation_policy(TPP_DONT);
        message_port_register_out(d_report_port);
    }

    // The scheduler drops what its buffers held, and so the partners of the early
    // symbols.
    bool start() override
    {
        const guard lock(d_mutex);
        d_early.clear();
        if (std::exchange(d_has_run, true)) {
            d_probe.splice();
        }
        return true;
    }

    /*
     * A receiver that trains holds back more than a stream buffer. If the sent symbols
     * waited in theirs, their source would stall, and the flowgraph with it. So they wait
     * in here.
     */
    void forecast(int /*n*/, gr_vector_int& required) override
    {
        const int sent = std::min(items_waiting(*this, d_polarizations),
                                  items_waiting(*this, 2 * d_polarizations - 1));
        required.assign(required.size(), 1);
        std::fill_n(required.begin(), d_polarizations, can_take_early(sent) ? 0 : 1);
    }

    int general_work(int n,
                     gr_vector_int& available,
                     gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const int sent = std::min(available[d_polarizations], available.back());
        const auto early = static_cast<int>(d_early.size());
        n = std::min({ n,
                       available[0],
                       available[d_polarizations - 1],
                       early > 0 ? early : sent });
        int taken = early > 0 ? 0 : n;
        if (n > 0) {
            gr_vector_const_void_star aligned = inputs;
            if (early > 0) {
                aligned[d_polarizations] = d_early.data().x;
                aligned.back() = d_early.data().y;
            }
            work(n, aligned, outputs);
            d_early.drop(std::min(early, n));
        } else if (can_take_early(sent)) {
            taken = sent - 1; // an input that has ended and is empty would end this block
            dsp::copy_symbols(
                signal_at(inputs, d_polarizations), d_early.grow(taken), taken);
        }
        for (int port = 0; port < 2 * d_polarizations; ++port) {
            consume(port, port < d_polarizations ? n : taken);
        }
        return n;
    }

    int
    work(int n, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        get_tags_in_window(d_tags, 0, 0, n, format_key());
        size_t done = 0;
        for (const tag_t& tag : d_tags) {
            const size_t next = tag.offset - nitems_read(0);
            count(signal_at(inputs, 0),
                  signal_at(inputs, d_polarizations),
                  std::exchange(done, next),
                  next,
                  outputs);
            try_format(tag.value, *d_logger, [this](const modulation& format) {
                dsp::check_polarizations(*format.tables(), d_polarizations);
                const guard lock(d_mutex);
                d_probe.set_format(format.tables());
            });
        }
        count(signal_at(inputs, 0), signal_at(inputs, d_polarizations), done, n, outputs);
        return n;
    }

    void process(const gr_complex* x,
                 const gr_complex* y,
                 const gr_complex* sent_x,
                 const gr_complex* sent_y,
                 size_t n) override
    {
        count(dsp::as_pair({ x, y }, d_polarizations),
              dsp::as_pair({ sent_x, sent_y }, d_polarizations),
              0,
              n,
              {});
    }

    void reset() override
    {
        const guard lock(d_mutex);
        d_probe.clear();
        d_window_starts = {};
    }

    bool locked() const override { return now().locked; }
    double ser() const override { return now().ser(); }
    double ber() const override { return now().ber(); }
    std::pair<double, double> ser_interval() const override
    {
        return now().ser_interval();
    }
    std::pair<double, double> snr_db() const override { return now().snr_db(); }
    double gmi() const override
    {
        const guard lock(d_mutex);
        const auto [bits, symbols] = d_probe.finished().information().total();
        return d_probe.counter().locked() && symbols > 0
                   ? bits / static_cast<double>(symbols) * d_polarizations / 2
                   : unknown;
    }
    uint64_t symbols() const override { return now().counts.symbols; }
    uint64_t errors() const override { return now().counts.errors; }
    uint64_t bit_errors() const override { return now().counts.bit_errors; }
    uint64_t slips() const override { return now().counts.slips; }

    int64_t delay() const override
    {
        const guard lock(d_mutex);
        return d_probe.delay();
    }

private:
    static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

    dsp::dual_in signal_at(const gr_vector_const_void_star& inputs, int port) const
    {
        return { static_cast<const gr_complex*>(inputs[port]),
                 static_cast<const gr_complex*>(inputs[port + d_polarizations - 1]) };
    }

    bool can_take_early(int sent) const
    {
        // A quarter of a stream buffer is taken at once, and at most 16 MB are held.
        constexpr int worth_taking = 2048;
        constexpr size_t most_held = 1 << 20;
        return sent >= worth_taking && d_early.size() < most_held;
    }

    struct reading {
        dsp::error_statistics counts;
        bool locked;
        double rate(uint64_t events, uint64_t trials) const
        {
            return locked && trials > 0
                       ? static_cast<double>(events) / static_cast<double>(trials)
                       : unknown;
        }
        double ser() const { return rate(counts.errors, counts.symbols); }
        double ber() const { return rate(counts.bit_errors, counts.bits); }

        std::pair<double, double> ser_interval() const
        {
            return locked ? counts.ser_interval() : std::pair(unknown, unknown);
        }

        std::pair<double, double> snr_db() const
        {
            return locked ? std::pair(counts.snr_db(0), counts.snr_db(1))
                          : std::pair(unknown, unknown);
        }
    };

    reading reading_of(const dsp::error_statistics& counts) const
    {
        return { d_polarizations == 2 ? counts : counts.of_one_copy(),
                 d_probe.counter().locked() };
    }

    reading since(const dsp::error_statistics& start) const
    {
        return reading_of(d_probe.counter().total().since(start));
    }

    reading now() const
    {
        const guard lock(d_mutex);
        return reading_of(d_probe.finished().total());
    }

    void count(dsp::dual_in received,
               dsp::dual_in sent,
               size_t first,
               size_t n,
               const gr_vector_void_star& outputs)
    {
        const guard lock(d_mutex);
        for (size_t done = first; done < n;) {
            const size_t piece =
                std::min({ n - done, d_probe.room(), d_window - d_in_window });
            if (!outputs.empty()) {
                write_recent(outputs, done, piece);
            }
            d_probe.add(received + done, sent + done, piece);
            done += piece;
            d_in_window = (d_in_window + piece) % d_window;
            if (d_in_window == 0) {
                d_window_starts = { d_window_starts[1], d_probe.counter().total() };
                publish(since({}));
            }
        }
    }

    void write_recent(const gr_vector_void_star& outputs, size_t first, size_t n) const
    {
        const reading recent = since(d_window_starts[0]);
        const auto [snr_x, snr_y] = recent.snr_db();
        const std::array<double, 3> values{
            recent.locked ? recent.ser() : d_unlocked_rate,
            recent.locked ? recent.ber() : d_unlocked_rate,
            (snr_x + snr_y) / 2
        };
        for (size_t port = 0; port < outputs.size(); ++port) {
            std::fill_n(static_cast<float*>(outputs[port]) + first,
                        n,
                        static_cast<float>(values[port]));
        }
    }

    void publish(const reading& total)
    {
        const auto both = [](std::pair<double, double> values) {
            return pmt::make_tuple(pmt::from_double(values.first),
                                   pmt::from_double(values.second));
        };
        message_port_pub(
            d_report_port,
            dictionary({ { "locked", pmt::from_bool(total.locked) },
                         { "ser", pmt::from_double(total.ser()) },
                         { "ser_interval", both(total.ser_interval()) },
                         { "ber", pmt::from_double(total.ber()) },
                         { "snr_db",
                           d_polarizations == 2 ? both(total.snr_db())
                                                : pmt::make_tuple(pmt::from_double(
                                                      total.snr_db().first)) },
                         { "symbols", pmt::from_uint64(total.counts.symbols) },
                         { "errors", pmt::from_uint64(total.counts.errors) },
                         { "slips", pmt::from_uint64(total.counts.slips) } }));
    }

    mutable std::mutex d_mutex;
    int d_polarizations;
    mutable dsp::probe d_probe;
    dsp::dual_fifo d_early; // sent symbols whose received ones are still to come
    bool d_has_run = false;
    std::vector<tag_t> d_tags;
    size_t d_window;
    double d_unlocked_rate;
    size_t d_in_window = 0;
    // The counts at the start of the last window, and of this one.
    std::array<dsp::error_statistics, 2> d_window_starts{};
    const pmt::pmt_t d_report_port = pmt::mp("report");
};

ser_probe::sptr ser_probe::make(const modulation& format,
                                bool differential,
                                int64_t skip,
                                int64_t window,
                                int64_t max_delay,
                                std::optional<double> unlocked_rate,
                                int64_t polarizations)
{
    return gnuradio::make_block_sptr<ser_probe_impl>(
        format,
        differential,
        skip,
        window,
        max_delay,
        unlocked_rate,
        dsp::check_polarizations(*format.tables(), polarizations));
}

} // namespace gr::poltrack
