// SPDX-License-Identifier: GPL-3.0-or-later

// Runs the whole receiver, told and untold, on seeded random streams. It is built with
// the sanitizers, and must end by itself with nothing reported.
//
// usage: random-streams FIRST_SEED END_SEED

#include <gnuradio/poltrack/emulator_stages.h>
#include <gnuradio/poltrack/pilot_inserter.h>
#include <gnuradio/poltrack/receiver.h>

#include <iostream>
#include <random>

namespace {

namespace pol = gr::poltrack;
using stream = std::array<std::vector<gr_complex>, 2>;

constexpr double two_pi = 6.283185307179586;
constexpr std::array<const char*, 10> format_names{ "bpsk",    "qpsk",  "qpsk",
                                                    "ps-qpsk", "8psk",  "16qam",
                                                    "32qam",   "64qam", "pcs-64qam-4.6",
                                                    "32apsk" };

class dice
{
public:
    explicit dice(uint64_t seed) : d_engine(seed) {}

    double between(double low, double high)
    {
        return std::uniform_real_distribution<>(low, high)(d_engine);
    }
    double in_decades(double low, double high)
    {
        return low * std::pow(high / low, between(0, 1));
    }
    size_t below(size_t count) { return d_engine() % count; }
    bool chance(double probability) { return between(0, 1) < probability; }
    gr_complex noise() { return { d_normal(d_engine), d_normal(d_engine) }; }
    size_t drawn_by(std::discrete_distribution<size_t>& law) { return law(d_engine); }

private:
    std::mt19937_64 d_engine;
    std::normal_distribution<float> d_normal{ 0, std::sqrt(0.5F) };
};

stream through(pol::stage_block& stage, const stream& in)
{
    const size_t n = stage.process(in[0].data(), in[1].data(), in[0].size(), true);
    stream out{ std::vector<gr_complex>(n), std::vector<gr_complex>(n) };
    stage.take(out[0].data(), out[1].data(), n);
    return out;
}

//! A link, as the settings of a receiver that is told all.
pol::receiver::settings draw_link(dice& random)
{
    pol::receiver::settings link;
    link.format = format_names[random.below(format_names.size())];
    link.symbol_rate = random.in_decades(1, 1e11);
    link.rolloff = random.in_decades(0.01, 1);
    const double most_sps = random.chance(0.9) ? 5 : 250;
    const double sps =
        random.chance(0.08) ? 1 : random.in_decades(1.001 + *link.rolloff, most_sps);
    link.sample_rate = sps * *link.symbol_rate;
    // This many ps/nm spread a pulse over a symbol.
    const double unit = 1.25e23 / (*link.symbol_rate * *link.symbol_rate);
    link.dispersion_ps_nm =
        sps > 1 && random.chance(0.3)
            ? random.between(-100, 100) *
                  std::min(unit * std::min(1.0, 1e3 / (sps * sps)), 300.0)
            : 0;
    link.inputs = link.format->name() == "ps-qpsk" || random.chance(0.5) ? 2 : 1;
    link.polarizations = link.inputs;
    link.taps = random.chance(0.8) ? 41 : 1 + 2 * static_cast<int64_t>(random.below(30));
    if (link.inputs == 2 && random.chance(0.15)) {
        link.pilots = std::make_shared<pol::pilots>(pol::pilots::periodic(
            "qpsk", 512 + static_cast<int64_t>(random.below(2000))));
    }
    return link;
}

stream transmit(const pol::receiver::settings& link, dice& random)
{
    constexpr double most_samples = 4e4;
    const double sps = link.sample_rate / *link.symbol_rate;
    const double most_symbols = std::max(most_samples / sps, 1200.0);
    const auto count = static_cast<size_t>(
        random.in_decades(random.chance(0.15) ? 1 : 900, most_symbols));
    const auto points = link.format->points();
    const auto probabilities = link.format->probabilities();
    std::discrete_distribution<size_t> law(probabilities.begin(), probabilities.end());
    stream signal;
    for (size_t k = 0; k < count; ++k) {
        const auto [x, y] = points[random.drawn_by(law)];
        signal[0].push_back(x);
        signal[1].push_back(y);
    }
    if (link.pilots) {
        signal = through(*pol::pilot_inserter::make(*link.pilots), signal);
    }
    if (sps > 1) {
        signal = through(*pol::pulse_shaper::make(*link.symbol_rate,
                                                  link.sample_rate,
                                                  *link.rolloff,
                                                  random.between(-300, 300)),
                         signal);
        signal = through(*pol::dispersion::make(link.sample_rate, *link.dispersion_ps_nm),
                         signal);
    }
    return signal;
}

//! A lead-in, an offset with a ramp, noise, any level, and now and then damage.
void impair(stream& signal, double sps, dice& random)
{
    const auto lead_in =
        static_cast<size_t>(random.chance(0.4) ? random.in_decades(1, 2e4) : 0);
    const double offset = random.between(-1, 1) * (random.chance(0.2) ? 0.5 : 0.05 / sps);
    const double ramp =
        random.chance(0.3) ? random.in_decades(1e-9, 1e-5) / (sps * sps) : 0;
    const auto noise = static_cast<float>(
        random.chance(0.15)
            ? 0
            : std::sqrt(sps) * random.in_decades(1e-3, random.chance(0.8) ? 0.1 : 30));
    const auto level =
        static_cast<float>(random.chance(0.8) ? random.in_decades(1e-4, 1e4)
                                              : random.in_decades(1e-42, 1e37));
    const bool real = random.chance(0.05);
    for (std::vector<gr_complex>& row : signal) {
        row.insert(row.begin(), lead_in, 0);
        for (size_t k = 0; k < row.size(); ++k) {
            const auto time = static_cast<double>(k);
            const gr_complex value =
                row[k] * gr_complex(std::polar(
                             1.0, two_pi * time * (offset + ramp * time / 2))) +
                noise * random.noise();
            row[k] = level * (real ? value.real() : value);
        }
    }
    constexpr std::array<float, 4> wild{ NAN, INFINITY, 9.9e37F, 0 };
    while (!signal[0].empty() && random.chance(0.25)) {
        const size_t first = random.below(signal[0].size());
        const size_t length = std::min(static_cast<size_t>(random.in_decades(1, 3e3)),
                                       signal[0].size() - first);
        std::fill_n(
            &signal[random.below(2)][first], length, wild[random.below(wild.size())]);
    }
}

//! Each setting is left out, or now and then wrong.
pol::receiver::settings forget_some(pol::receiver::settings told, dice& random)
{
    const double forgetful = random.chance(0.4) ? 0 : random.between(0, 1.3);
    for (std::optional<double>* setting :
         { &told.symbol_rate, &told.rolloff, &told.dispersion_ps_nm }) {
        *setting = random.chance(forgetful) ? std::nullopt : *setting;
    }
    if (told.symbol_rate && told.symbol_rate < told.sample_rate && random.chance(0.15)) {
        *told.symbol_rate *= random.between(0.978, 1);
    }
    told.polarizations = random.chance(forgetful) ? std::nullopt : told.polarizations;
    if (random.chance(forgetful)) {
        told.format.reset();
    } else if (random.chance(0.05)) {
        told.format = "8qam";
    }
    return told;
}

void cut_into_bursts(stream& signal, double sps, dice& random)
{
    for (size_t k = 0; k < signal[0].size();) {
        const auto gain = static_cast<float>(random.in_decades(1e-3, 0.5));
        const size_t end = std::min(
            k + static_cast<size_t>(sps * random.in_decades(20, 600)), signal[0].size());
        for (; k < end; ++k) {
            signal[0][k] *= gain;
            signal[1][k] *= gain;
        }
        k += static_cast<size_t>(sps * random.in_decades(30, 3000));
    }
}

//! With a bound on the latency that is near the least.
pol::receiver::sptr prompt_receiver(pol::receiver::settings told, dice& random)
{
    for (told.max_latency = 180 + random.below(60);;
         *told.max_latency += *told.max_latency / 4) {
        try {
            return pol::receiver::make(told);
        } catch (const std::invalid_argument& error) {
            if (std::string(error.what()).find("max_latency") == std::string::npos) {
                throw;
            }
        }
    }
}

//! Returns whether the receiver had lock at the end.
bool receive(uint64_t seed)
{
    dice random(seed);
    const pol::receiver::settings link = draw_link(random);
    stream signal = transmit(link, random);
    impair(signal, link.sample_rate / *link.symbol_rate, random);
    pol::receiver::settings told = forget_some(link, random);
    // A die of its own leaves each seed's stream as it is.
    dice more(~seed);
    if (more.chance(0.3)) {
        cut_into_bursts(signal, link.sample_rate / *link.symbol_rate, more);
    }
    const auto receiver =
        more.chance(0.3) ? prompt_receiver(told, more) : pol::receiver::make(told);
    const std::vector<gr_complex>& y = signal[link.inputs - 1];
    for (size_t done = 0, n = 0; done < y.size(); done += n) {
        n = std::min(static_cast<size_t>(random.in_decades(100, 1e5)), y.size() - done);
        receiver->process(&signal[0][done], &y[done], n, done + n == y.size());
        if (random.chance(0.01)) {
            receiver->set_symbol_rate(*link.symbol_rate * random.in_decades(0.01, 100));
        }
    }
    const pol::receiver_status status = receiver->status();
    if (status.locked == !status.cause.empty()) {
        throw std::logic_error("a status has lock and a cause, or neither");
    }
    return status.locked;
}

} // namespace

int main(int argc, char** argv)
{
    try {
        const std::vector<std::string> words(argv, argv + argc);
        size_t locked = 0;
        for (uint64_t seed = std::stoul(words.at(1)); seed < std::stoul(words.at(2));
             ++seed) {
            std::cout << "seed " << seed << std::endl; // It must be out before a crash.
            locked += receive(seed) ? 1 : 0;
        }
        std::cout << "locked: " << locked << '\n';
    } catch (const std::exception& error) {
        std::cerr << error.what() << '\n';
        return 1;
    }
}
