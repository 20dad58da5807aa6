// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/front_end_fit.h"

#include "dsp/acquisition/echo_fit.h"
#include "dsp/estimate/local_mean.h"
#include <numeric>

namespace gr::poltrack::dsp {

namespace {

// A tone is kept while it has this many times the power that noise gives its estimate.
constexpr double plain_tone = 10;

double mean_power(const dual_record& record)
{
    const auto [in_x, in_y] = simd::energies(record.data(), record.size());
    return (in_x + in_y) / static_cast<double>(record.size());
}

} // namespace

front_end_fit::front_end_fit(link_solution& link, equalizer_fit& fit, recorder record)
    : d_link(link),
      d_model(link.front_end),
      d_design(*link.design),
      d_fit(fit),
      d_record(std::move(record)),
      d_symbols(static_cast<double>(link.window.symbols))
{
}

// For each input, the factors by which the records should be added to it.
front_end_fit::factors
front_end_fit::regress(const std::vector<dual_record>& records) const
{
    // Where the records have little power in the band, factors stay about this small.
    constexpr double usual_factor = 0.02;
    const dual_record& errors = d_fit.tap_errors();
    const double noise =
        mean_power(errors) / static_cast<double>(d_design.polarizations) + 1e-12;
    const auto inner = [&](const dual_record& a, const dual_record& b) {
        return std::complex<double>(
            trace(simd::outer_sum(a.data(), b.data(), errors.size())));
    };
    std::vector<dual_record> filtered;
    for (size_t input = 0; input < d_design.inputs; ++input) {
        for (const dual_record& record : records) {
            filtered.push_back(d_fit.taps().apply_to_input(record.view(), input));
        }
    }
    const size_t size = filtered.size();
    complex_vector covariance(size * size);
    complex_vector gradient;
    for (size_t row = 0; row < size; ++row) {
        gradient.push_back(inner(errors, filtered[row]));
        for (size_t column = 0; column <= row; ++column) {
            covariance[row * size + column] = inner(filtered[column], filtered[row]);
            covariance[column * size + row] = std::conj(covariance[row * size + column]);
        }
        covariance[row * size + row] += noise / (usual_factor * usual_factor);
    }
    const complex_vector all = nested_least_squares(covariance, size).solve(gradient);
    const auto middle = all.begin() + static_cast<std::ptrdiff_t>(records.size());
    return { complex_vector(all.begin(), middle), complex_vector(middle, all.end()) };
}

// At rest, BPSK is its own image, and a fit would only take the noise out of Q.
bool front_end_fit::shows_image() const
{
    constexpr double fewest_cycles = 2;
    const double cycles = std::abs(from_carrier(0)) * d_symbols;
    const bool real = d_model.inputs[0].real && d_model.inputs[d_design.inputs - 1].real;
    return !real && (d_design.densities.circular() || cycles > fewest_cycles);
}

std::optional<dual_record> front_end_fit::image_record() const
{
    return shows_image() ? std::optional(d_record(d_model, sampler::part::image, true))
                         : std::nullopt;
}

// What a DC offset of the signal's own size on each input becomes.
dual_record front_end_fit::record_of_dc() const
{
    front_end_model model = d_model;
    model.tones.clear();
    for (input_correction& input : model.inputs) {
        input.dc = static_cast<float>(-1 / input.gain);
    }
    return d_record(model, sampler::part::signal, false);
}

void front_end_fit::refine_image(const factors& found, size_t first)
{
    for (size_t p = 0; p < d_design.inputs; ++p) {
        if (input_correction& input = d_model.inputs[p]; !input.real) {
            const std::complex<double> image = found[p][first];
            const std::complex<double> slope = found[p][first + 1];
            const double gain = 1 - 2 * image.real();
            input.balance = { gain * input.balance.from_q,
                              gain * input.balance.from_i + 2 * image.imag() };
            input.add_skew(-2 * slope.real() * d_design.sps);
            input.from_i_slope += 2 * slope.imag() * d_design.sps;
        }
    }
}

// A straight line through the blocks' delays is the clock's drift, and the rest its
// jitter.
void front_end_fit::refine_timing()
{
    const dual_record slopes = d_fit.taps().slope().apply(d_fit.samples().view());
    std::vector<double>& delays = d_link.equalizer.delays;
    delays.resize(d_link.window.symbols / equalizer_block);
    const auto count = static_cast<double>(delays.size());
    const auto time_of = [&](size_t block) {
        return static_cast<double>(block) - (count - 1) / 2;
    };
    std::vector<double> measured;
    double moment = 0;
    for (size_t block = 0; block < delays.size(); ++block) {
        const size_t first = block * equalizer_block;
        measured.push_back(delays[block] - timing_error(slopes.data() + first,
                                                        d_fit.tap_errors().data() + first,
                                                        equalizer_block));
        moment += measured.back() * time_of(block);
    }
    // The regression holds only while the timing is off by a fraction of a symbol.
    const double slope =
        std::clamp(12 * moment / std::max(count * count * count - count, 1.0),
                   -0.5 / count,
                   0.5 / count);
    const double mean = std::accumulate(measured.begin(), measured.end(), 0.0) / count;
    for (size_t block = 0; block < delays.size(); ++block) {
        measured[block] -= mean + slope * time_of(block);
    }

    // The taps have taken up the mean delay, which must therefore stay.
    double first_delay =
        std::accumulate(delays.begin(), delays.end(), 0.0) / count - slope * count / 2;
    delays = moving_mean(measured).value_or(std::vector<double>{});
    const double first_jitter = delays.empty() ? 0 : delays[0];
    for (double& delay : delays) {
        delay -= first_jitter;
    }
    first_delay += first_jitter;
    d_link.clock.timing -= first_delay;
    d_link.clock.drift -= slope / equalizer_block;
}

// In symbol rates, and in the window's middle.
double front_end_fit::from_carrier(double frequency) const
{
    return std::remainder(frequency - d_model.centre, 1.0) * d_design.sps /
               (1 + d_link.clock.drift) -
           d_fit.carrier().at(d_symbols / 2);
}

bool front_end_fit::is_at_a_carrier(double frequency) const
{
    return std::abs(std::abs(from_carrier(frequency)) - std::abs(d_fit.split())) <
           same_line;
}

// Each tone has a record for its amplitude, and that times the time for its frequency.
void front_end_fit::add_tone_records(std::vector<dual_record>& records) const
{
    front_end_model model = d_model;
    model.inputs[0].dc = model.inputs[1].dc = 0;
    for (const tone& one : d_model.tones) {
        model.tones = { { one.frequency,
                          { static_cast<float>(-1 / model.inputs[0].gain),
                            static_cast<float>(-1 / model.inputs[1].gain) } } };
        records.push_back(d_record(model, sampler::part::signal, false));
        dual_record timed = records.back();
        for (size_t k = 0; k < timed.whole_size(); ++k) {
            const float time =
                static_cast<float>(k) / static_cast<float>(timed.whole_size()) - 0.5F;
            timed.whole().x[k] *= time;
            timed.whole().y[k] *= time;
        }
        records.push_back(std::move(timed));
    }
}

void front_end_fit::refine_tones(const factors& found, size_t first)
{
    // In radians over the window. The step is of first order.
    constexpr double greatest_turn = 2;
    // The decisions can judge a tone that the matched filter passes with this gain.
    constexpr double visible_gain = 0.3;
    const double chance = mean_power(d_fit.tap_errors()) / d_symbols;
    std::vector<tone> kept;
    for (tone one : d_model.tones) {
        double power = 1e-30;
        double turn = 0;
        for (size_t p = 0; p < d_design.inputs; ++p) {
            const double gain = d_model.inputs[p].gain;
            const std::complex<double> amplitude =
                std::complex<double>(one.amplitude[p]) * gain - found[p][first];
            one.amplitude[p] = sample(amplitude / gain);
            power += std::norm(amplitude);
            turn -= (found[p][first + 1] * std::conj(amplitude)).imag();
        }
        first += 2;
        turn = std::clamp(turn / power, -greatest_turn, greatest_turn);
        const double samples = d_symbols * d_design.sps;
        one = one.from(samples / 2);
        one.frequency += turn / (2 * pi * samples);

        const double passed =
            root_raised_cosine(from_carrier(one.frequency), d_design.settings.rolloff);
        if (!is_at_a_carrier(one.frequency) &&
            (passed < visible_gain || power > plain_tone * chance)) {
            kept.push_back(one.from(-samples / 2));
        }
    }
    d_model.tones = std::move(kept);
}

void front_end_fit::refine()
{
    const std::optional<dual_record> image = image_record();
    std::vector<dual_record> records;
    records.push_back(record_of_dc());
    add_tone_records(records);
    // A tile on the image at no lag holds all that the imbalance and the skew would.
    const auto is_near_image = [](const input_tile& tile) {
        return tile.image && tile.index == 0;
    };
    const bool plain_image = image && std::none_of(d_model.inputs[0].tiles.begin(),
                                                   d_model.inputs[0].tiles.end(),
                                                   is_near_image);
    const size_t first_of_image = records.size();
    if (plain_image) {
        records.push_back(*image);
        records.push_back(d_record(d_model, sampler::part::image_slope, true));
    }
    const factors found = regress(records);

    refine_input_tiles(d_model, d_design, d_fit, image);
    for (size_t p = 0; p < d_design.inputs; ++p) {
        d_model.inputs[p].dc -= sample(found[p][0] / d_model.inputs[p].gain);
    }
    refine_tones(found, 1);
    if (plain_image) {
        refine_image(found, first_of_image);
    }
    refine_timing();
    d_model.carrier = d_model.centre + d_fit.carrier().at(d_symbols / 2) / d_design.sps;
}

// At one sample a symbol, frequencies a symbol rate apart are one, and the nearer to the
// carrier stands for both.
bool front_end_fit::discover_tones()
{
    dual_record errors = d_fit.tap_errors();
    const double ramp = d_fit.carrier().ramp;
    remove_chirp({ ramp * d_symbols / 2, -ramp }, 0, errors.data(), errors.size());
    const double carrier = d_fit.carrier().at(d_symbols / 2);
    const size_t known = d_model.tones.size();
    for (const tone& line :
         remove_tones(find_lines(errors.view(), tone_bins(errors.size())),
                      errors.data(),
                      errors.size())) {
        const auto is_it = [&](double frequency) {
            const double distance = from_carrier(frequency);
            return std::abs(distance) < front_end_band(d_design) &&
                   std::abs(std::remainder(distance - line.frequency, 1.0)) < same_line;
        };
        const double frequency = d_model.centre + (carrier + line.frequency) *
                                                      (1 + d_link.clock.drift) /
                                                      d_design.sps;
        if (d_model.tones.size() < most_tones && !is_it(0) &&
            !is_at_a_carrier(frequency) &&
            std::none_of(d_model.tones.begin(),
                         d_model.tones.end(),
                         [&](const tone& one) { return is_it(one.frequency); })) {
            d_model.tones.push_back({ frequency, {} });
        }
    }
    return d_model.tones.size() > known;
}

// A tone correlates with itself at every lag, so echoes wait until there is none left.
// What is wrong with a short pattern comes back with it, and so makes lines too.
bool front_end_fit::discover()
{
    if (d_model.tile_span() == 0) {
        d_model.tile_spacing = d_design.sps / (1 + d_link.clock.drift);
        d_model.tile_centre =
            d_model.centre + d_fit.carrier().at(d_symbols / 2) / d_model.tile_spacing;
    }
    return (d_fit.distinct() == d_link.window.symbols && discover_tones()) ||
           discover_echoes(d_model, d_design, d_fit, image_record());
}

} // namespace gr::poltrack::dsp
