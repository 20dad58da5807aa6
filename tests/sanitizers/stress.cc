// SPDX-License-Identifier: GPL-3.0-or-later

// Runs every block while other threads call its setters and send it messages, well formed
// or not. It is built with the sanitizers, and must end by itself with nothing reported.

#include <gnuradio/blocks/head.h>
#include <gnuradio/blocks/null_sink.h>
#include <gnuradio/blocks/vector_source.h>
#include <gnuradio/poltrack/auto_tracker.h>
#include <gnuradio/poltrack/bps.h>
#include <gnuradio/poltrack/channel.h>
#include <gnuradio/poltrack/cma.h>
#include <gnuradio/poltrack/deframer.h>
#include <gnuradio/poltrack/demapper.h>
#include <gnuradio/poltrack/emulator_stages.h>
#include <gnuradio/poltrack/framer.h>
#include <gnuradio/poltrack/kabsch.h>
#include <gnuradio/poltrack/mapper.h>
#include <gnuradio/poltrack/pilot_inserter.h>
#include <gnuradio/poltrack/pilot_tracker.h>
#include <gnuradio/poltrack/real4d_tracker.h>
#include <gnuradio/poltrack/receiver.h>
#include <gnuradio/poltrack/receiver_stages.h>
#include <gnuradio/poltrack/ser_probe.h>
#include <gnuradio/poltrack/stokes_tracker.h>
#include <gnuradio/poltrack/tracker.h>
#include <gnuradio/poltrack/transmitter.h>
#include <gnuradio/top_block.h>

#include <atomic>
#include <iostream>
#include <random>
#include <thread>

namespace {

namespace pol = gr::poltrack;
using action = std::function<void(double)>;

constexpr uint64_t symbols = 120000;
constexpr double infinity = std::numeric_limits<double>::infinity();
constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();
constexpr std::array<double, 14> values{ 0,    1e-300, 1e-7,     1e-5,        1e-3,
                                         0.1,  0.25,   1,        30,          -1,
                                         -100, 1e300,  infinity, not_a_number };

std::vector<pmt::pmt_t> messages()
{
    const auto with_points = [](const pmt::pmt_t& points) {
        return pmt::dict_add(pmt::make_dict(), pmt::mp("points"), points);
    };
    const pmt::pmt_t square = pmt::init_c32vector(
        4, std::vector<gr_complex>{ { 1, 0 }, { 0, 1 }, { -1, 0 }, { 0, -1 } });
    return { pmt::mp("pm-16qam"),
             pmt::mp("ps-qpsk"),
             pmt::mp("32qam"),
             pmt::cons(pmt::PMT_NIL, pmt::mp("qpsk")),
             square,
             pmt::cons(with_points(square), pmt::make_u8vector(0, 0)),
             pmt::cons(pmt::PMT_NIL, pmt::make_u8vector(3, 200)),
             pmt::make_vector(4, pmt::from_double(1)),
             pmt::make_tuple(pmt::from_long(1), pmt::from_long(-1)),
             with_points(square),
             pmt::mp("nonsense {} %s"),
             pmt::mp(""),
             pmt::PMT_NIL,
             pmt::PMT_EOF,
             pmt::from_double(not_a_number),
             pmt::make_c32vector(0, 0),
             pmt::make_c32vector(8, gr_complex(NAN, 1)),
             pmt::make_c32vector(5000, 1),
             pmt::list2(pmt::list1(pmt::PMT_T), pmt::PMT_F),
             with_points(pmt::PMT_T),
             pmt::dict_add(
                 with_points(square), pmt::mp("probabilities"), pmt::mp("even")) };
}

class trial
{
public:
    void connect(const std::vector<gr::basic_block_sptr>& chain)
    {
        for (size_t i = 1; i < chain.size(); ++i) {
            for (int port = 0; port < 2; ++port) {
                d_graph->connect(chain[i - 1], port, chain[i], port);
            }
        }
    }

    void discard(const gr::basic_block_sptr& block, int ports)
    {
        for (int port = 0; port < ports; ++port) {
            d_graph->connect(block,
                             port,
                             gr::blocks::null_sink::make(
                                 block->output_signature()->sizeof_stream_item(port)),
                             0);
        }
    }

    //! Passes the first symbols of a source on to a block.
    void feed(const gr::basic_block_sptr& source,
              const gr::basic_block_sptr& block,
              int ports = 2)
    {
        for (int port = 0; port < ports; ++port) {
            const auto head = gr::blocks::head::make(
                source->output_signature()->sizeof_stream_item(port), symbols);
            d_graph->connect(source, port, head, 0);
            d_graph->connect(head, 0, block, port);
        }
    }

    void also(action step) { d_actions.push_back(std::move(step)); }

    template <typename Block, typename Base, typename Value>
    void set(const std::shared_ptr<Block>& block, void (Base::*setter)(Value))
    {
        also([=](double value) { ((*block).*setter)(value); });
    }

    void send_formats(const gr::basic_block_sptr& block)
    {
        also([block, all = messages(), next = std::make_shared<std::atomic<size_t>>(0)](
                 double) {
            if (block->nmsgs(pmt::mp("format")) == 0) {
                block->_post(pmt::mp("format"), all[(*next)++ % all.size()]);
            }
        });
    }

    //! Returns how many actions were taken while the flowgraph ran.
    size_t run()
    {
        std::atomic<bool> running{ true };
        std::atomic<size_t> count{ 0 };
        const auto meddle = [&](unsigned seed) {
            std::mt19937 random(seed);
            for (; running; ++count) {
                try {
                    d_actions[random() % d_actions.size()](
                        values[random() % values.size()]);
                } catch (const std::invalid_argument&) {
                    continue; // the one way in which a setter may refuse
                }
                std::this_thread::sleep_for(std::chrono::microseconds(500));
            }
        };
        d_graph->start();
        std::thread first(meddle, 1);
        std::thread second(meddle, 2);
        d_graph->wait();
        running = false;
        first.join();
        second.join();
        return count;
    }

    gr::top_block& graph() { return *d_graph; }

private:
    gr::top_block_sptr d_graph = gr::make_top_block("stress");
    std::vector<action> d_actions;
};

pol::channel::sptr meddled_channel(trial& test)
{
    auto channel = pol::channel::make(1,
                                      1e-6,
                                      1e-8,
                                      25,
                                      0,
                                      true,
                                      0,
                                      0,
                                      0,
                                      1,
                                      1e-5,
                                      0.5,
                                      1e4,
                                      1e-14,
                                      1e-7,
                                      0.1,
                                      1e-5,
                                      0.01,
                                      1e-5);
    for (const auto setter : { &pol::channel::set_symbol_rate,
                               &pol::channel::set_linewidth,
                               &pol::channel::set_pol_linewidth,
                               &pol::channel::set_esn0_db,
                               &pol::channel::set_frequency_offset,
                               &pol::channel::set_sop_rate,
                               &pol::channel::set_pdl_db }) {
        test.set(channel, setter);
    }
    test.also([=](double value) {
        value == 1 ? channel->reset() : static_cast<void>(channel->jones());
    });
    return channel;
}

size_t stress_trackers()
{
    trial test;
    const auto source = pol::transmitter::make("16qam");
    const auto channel = meddled_channel(test);
    test.feed(source, channel);
    test.discard(channel, 3);

    const auto joint = pol::tracker::make("16qam", 1, 1e-6, 1e-8);
    const auto automatic = pol::auto_tracker::make("16qam");
    const auto modulus = pol::cma::make("16qam");
    const std::vector<std::shared_ptr<pol::stepped_block>> stepped{
        joint,
        pol::stokes_tracker::make("16qam", 1, 0, 0),
        pol::real4d_tracker::make("16qam", 1, 0, 0, {}, false, 3, {}, {}, true, 6)
    };
    std::vector<std::shared_ptr<pol::tracking_block>> all{
        automatic,
        modulus,
        pol::bps::make("32qam", 8, 21),
        pol::kabsch::make("ps-qpsk", {}, true, {}, true)
    };
    for (const auto& block : stepped) {
        test.set(block, &pol::stepped_block::set_symbol_rate);
        test.set(block, &pol::stepped_block::set_linewidth);
        test.set(block, &pol::stepped_block::set_pol_linewidth);
        test.set(block, &pol::stepped_block::set_phase_step);
        test.set(block, &pol::stepped_block::set_sop_step);
        test.also([=](double value) {
            block->set_sop_period(std::abs(value) < 1e3 ? static_cast<int64_t>(value)
                                                        : INT64_MAX);
        });
        all.push_back(block);
    }
    for (const auto& block : all) {
        test.connect({ channel, block });
        test.discard(block, 5);
        test.also([=](double value) {
            value == 1 && block->locked() ? block->reset()
                                          : static_cast<void>(block->jones());
        });
    }
    test.set(modulus, &pol::cma::set_step);
    test.set(automatic, &pol::auto_tracker::set_symbol_rate);
    test.also([=](double) { automatic->snr_db(); });
    test.send_formats(source);
    test.send_formats(joint);
    test.send_formats(automatic);

    const auto probe = pol::ser_probe::make("16qam", true, 100, 1000, 600);
    test.connect({ automatic, probe });
    test.graph().connect(source, 0, probe, 2);
    test.graph().connect(source, 1, probe, 3);
    test.discard(probe, 3);
    test.also([=](double value) {
        value > 0.2 ? probe->reset() : static_cast<void>(probe->ser_interval());
    });
    return test.run();
}

size_t stress_waveform(bool steady)
{
    trial test;
    std::vector<uint8_t> bytes(1000);
    std::generate(bytes.begin(), bytes.end(), std::mt19937(0));
    const auto framer = pol::framer::make("qpsk", true, 512, 100);
    const auto deframer = pol::deframer::make("qpsk", true, 512);
    const auto clock = pol::clock_recovery::make(1, 2.3, 0.2);
    const auto equalizer = pol::equalizer::make("qpsk", 11);
    const std::vector<std::shared_ptr<pol::stage_block>> stages{
        pol::pulse_shaper::make(1, 2.3, 0.2, 50, 0.1, 1e-5),
        pol::dispersion::make(2.3, 0, 0.2, 0.8, 1550e-9, 1.3),
        pol::iq_impairment::make(2.3,
                                 { 0, 0, 0, 0 },
                                 0,
                                 0,
                                 {},
                                 2,
                                 1.9,
                                 { { 300.5, -30 }, { -2, -30, 180, "YQ" } },
                                 { { 0.2, -30 } }),
        pol::deskew::make(2.3, { 0, 0.01, 0, -0.01 }),
        pol::front_end::make(),
        pol::frequency_corrector::make(1, 2.3),
        pol::matched_filter::make(1, 2.3, 0.2),
        clock,
        equalizer,
        pol::iq_corrector::make("qpsk")
    };
    const auto mapper = pol::mapper::make("ps-qpsk");
    const auto demapper = pol::demapper::make("128qam");
    const auto source = gr::blocks::vector_source_b::make(bytes, true);
    test.feed(source, framer, 1);
    test.feed(source, mapper, 1);
    test.connect({ mapper, demapper });

    std::vector<gr::basic_block_sptr> chain{
        framer, steady ? pol::channel::make(1, 1e-7, 1e-9, 25) : meddled_channel(test)
    };
    // Under the sanitizers, the equalizer's searches of a meddled signal take minutes.
    std::copy_if(stages.begin(),
                 stages.end(),
                 std::back_inserter(chain),
                 [&](const auto& stage) { return steady || stage != equalizer; });
    chain.push_back(deframer);
    test.connect(chain);
    test.discard(deframer, 1);
    test.discard(demapper, 1);
    test.also(
        [=](double) { clock->clock_ppm(), equalizer->locked(), deframer->slips(); });
    for (size_t i = 0; !steady && i < stages.size(); ++i) {
        test.also([stage = stages[i],
                   left = std::make_shared<std::atomic<int>>(2)](double value) {
            if (value == 1 && (*left)-- > 0) {
                stage->reset();
            }
        });
    }
    return test.run();
}

size_t stress_pilots()
{
    trial test;
    const auto frame = pol::pilots::periodic("qpsk", 500, 40, 8);
    const auto inserter = pol::pilot_inserter::make(frame);
    test.feed(pol::transmitter::make("16qam"), inserter);
    for (const auto& channel :
         { pol::channel::make(1, 1e-5, 1e-8, 12), meddled_channel(test) }) {
        const auto tracker = pol::pilot_tracker::make("16qam", frame);
        test.connect({ inserter, channel, tracker });
        test.discard(tracker, 2);
        test.also([=, left = std::make_shared<std::atomic<int>>(1)](double value) {
            if (value == 1 && tracker->locked() && (*left)-- > 0) {
                tracker->reset();
            }
            tracker->segments(), tracker->snr_db(), tracker->y_delay();
        });
    }
    return test.run();
}

// Each change of a setting calls for a search, so only the first few are made.
size_t stress_receiver()
{
    trial test;
    const auto source = pol::transmitter::make("qpsk");
    const auto shaper = pol::pulse_shaper::make(1, 2, 0.2);
    const auto receiver = pol::receiver::make({ 2, "qpsk", 1, 0.2 });
    test.feed(source, shaper);
    test.connect({ shaper, pol::channel::make(2, 1e-7, 1e-9, 20), receiver });
    test.discard(receiver, 2);
    test.also([=, left = std::make_shared<std::atomic<int>>(4)](double value) {
        if (receiver->status().locked && value > 0 && value < 1 && (*left)-- > 0) {
            receiver->set_rolloff(value < 0.2 ? std::nullopt : std::optional(value));
            receiver->set_format(value < 1e-4 ? std::nullopt
                                              : std::optional<pol::modulation>("qpsk"));
        }
    });
    return test.run();
}

} // namespace

int main()
{
    try {
        std::cout << "actions: " << stress_trackers() << ' ' << stress_waveform(true)
                  << ' ' << stress_waveform(false) << ' ' << stress_pilots() << ' '
                  << stress_receiver() << '\n';
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
