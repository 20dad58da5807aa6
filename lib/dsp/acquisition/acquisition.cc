// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/acquisition.h"

#include "dsp/acquisition/front_end_search.h"

namespace gr::poltrack::dsp {
namespace {

// The spectrum gives the carrier to within this many symbol rates. It is far less than
// the quarter at which the fourth power would repeat, so no alias can be taken for the
// carrier.
constexpr double carrier_range = 0.06;

size_t whole_blocks(size_t symbols)
{
    return symbols / equalizer_block * equalizer_block;
}

//! Whether only pilots can hold so noisy a lock.
bool is_noisy(const link_solution& link)
{
    const std::array<size_t, 2>& levels = link.equalizer.noise_levels;
    return std::max(levels[0], levels[1]) > noisiest_locked_level;
}

//! The link with the fit's equalizer, unless that leaves more noise than it had.
std::optional<link_solution> resumed(link_solution link, const equalizer_fit& fit)
{
    const std::array<size_t, 2> before = link.equalizer.noise_levels;
    link.equalizer = fit.solution();
    link.equalizer.pmd_drift.reset();
    const std::array<size_t, 2>& after = link.equalizer.noise_levels;
    if (after[0] > before[0] + 1 || after[1] > before[1] + 1) {
        return std::nullopt;
    }
    link.outcome = acquisition_outcome::locked;
    return link;
}

} // namespace

acquisition::acquisition(const receiver_design& design, sampler_tools* tools)
    : d_design(design), d_sampler(design, tools)
{
    if (design.settings.pilots) {
        d_pilot_tracker.emplace(design.settings.format);
    }
}

dual_record
acquisition::record(const link_solution& link, double offset, sampler::part part)
{
    d_sampler.start(link.front_end, link.clock, offset, 0, part);
    return d_sampler.record({ d_samples, 0 }, d_symbols);
}

bool acquisition::find_clock(link_solution& link)
{
    link.clock = {};
    const dual_record samples = record(link, 0);
    const clock_fit fit =
        fit_clock(band_edge_filter(2, d_design.settings.rolloff).measure(samples.view()),
                  d_design.polarizations);
    link.clock = fit.found ? fit.clock : symbol_clock{};
    return fit.found;
}

// What a DC offset of the signal's own size on each input becomes.
dual_record acquisition::record_of_dc(link_solution link, double offset)
{
    for (input_correction& input : link.front_end.inputs) {
        input.dc = static_cast<float>(-1 / input.gain);
    }
    d_sampler.start(link.front_end, link.clock, offset, 0);
    return d_sampler.record({}, d_symbols);
}

// The decisions show what is left of the receiver's DC and image, and of the clock's
// drift.
void acquisition::refine_front_end(link_solution& link, equalizer_fit& fit)
{
    std::vector<dual_record> records;
    records.push_back(record_of_dc(link, fit.offset()));
    records.push_back(record(link, fit.offset(), sampler::part::image));
    records.push_back(record(link, fit.offset(), sampler::part::image_slope));
    const std::array<complex_vector, 2> factors = fit.regress(records);
    for (size_t p = 0; p < d_design.inputs; ++p) {
        input_correction& input = link.front_end.inputs[p];
        input.dc -= sample(factors[p][0] / input.gain);
        if (!input.real) {
            const std::complex<double> image = factors[p][1];
            const std::complex<double> slope = factors[p][2];
            const double gain = 1 - 2 * image.real();
            input.balance = { gain * input.balance.from_q,
                              gain * input.balance.from_i + 2 * image.imag() };
            input.add_skew(-2 * slope.real() * d_design.sps);
            input.from_i_slope += 2 * slope.imag() * d_design.sps;
        }
    }
    // The regression holds only while the timing is off by a fraction of a symbol.
    const double most = 0.5 / static_cast<double>(d_symbols);
    const double drift = std::clamp(fit.timing_drift(), -most, most);
    link.clock.drift += drift;
    link.clock.timing -= drift * static_cast<double>(d_symbols) / 2;
    link.front_end.carrier = link.front_end.centre + fit.offset() / d_design.sps;
    fit.replace_samples(record(link, fit.offset()));
}

link_solution acquisition::find_equalizer(const link_solution& front,
                                          const dual_record& samples,
                                          const separation& start)
{
    link_solution link = front;
    link.outcome = acquisition_outcome::no_constellation;
    link.equalizer.taps = start.taps;
    link.equalizer.noise_levels.fill(start.level);
    link.contrast = start.contrast;

    equalizer_fit fit(d_design, samples, link.equalizer);
    fit.align();
    if (!fit.find_carrier(d_design.settings.front_end ? carrier_range : 0.5)) {
        return link;
    }
    fit.converge();
    if (fit.promising() && fit.align()) {
        fit.converge();
    }
    complete(link, fit);
    return link;
}

// Once the symbols are equalized, they show the offset's alias and the delay between X
// and Y more surely, so the frame is found twice.
std::optional<link_solution> acquisition::train_on_pilots(link_solution link,
                                                          const dual_record& samples,
                                                          const butterfly_taps& taps)
{
    link.outcome = acquisition_outcome::no_constellation;
    link.equalizer.taps = taps;
    equalizer_fit fit(d_design, samples, link.equalizer);
    if (!fit.find_pilots(*d_pilot_tracker)) {
        return std::nullopt;
    }
    fit.converge();
    fit.align();
    if (!fit.find_pilots(*d_pilot_tracker)) {
        return std::nullopt;
    }
    fit.converge();
    complete(link, fit);
    return link.outcome == acquisition_outcome::locked ? std::optional(link)
                                                       : std::nullopt;
}

void acquisition::complete(link_solution& link, equalizer_fit& fit)
{
    // A step falls short while many decisions are wrong, so one that gains much is
    // repeated.
    constexpr int most_refinements = 4;
    constexpr double worthwhile_gain = 0.02; // nats, or about 0.1 dB
    for (int i = 0;
         i < most_refinements && d_design.settings.front_end && fit.promising();
         ++i) {
        const double before = fit.contrast();
        refine_front_end(link, fit);
        fit.converge();
        if (fit.contrast() - before < worthwhile_gain * std::min(before, 1.0)) {
            break;
        }
    }
    link.equalizer = fit.solution();
    link.contrast = fit.contrast();
    if (fit.locked()) {
        link.outcome = acquisition_outcome::locked;
    }
}

// Pilots hold even a poor equalizer. So a noisy lock on them counts only if no other
// start does better.
link_solution acquisition::attempt(link_solution link, bool all_branches)
{
    const dual_record samples = record(link, 0);
    const link_solution front = link;
    std::optional<link_solution> aided;
    const auto pilots_suffice = [&](const butterfly_taps& taps) {
        auto found =
            d_pilot_tracker ? train_on_pilots(front, samples, taps) : std::nullopt;
        if (found && (!aided || found->contrast > aided->contrast)) {
            aided = std::move(found);
        }
        return aided && !is_noisy(*aided);
    };
    double best_start = -1e30;
    const int branches = all_branches && d_design.polarizations == 2 ? 3 : 1;
    for (int branch = 0; branch < branches && link.outcome != acquisition_outcome::locked;
         ++branch) {
        const butterfly_taps taps = second_order_taps(d_design, samples, branch);
        if (pilots_suffice(taps)) {
            return *aided;
        }
        const separation start = separate(d_design, samples, taps);
        // A start that is hardly better has found the same taps again.
        if (start.contrast > best_start + 0.03 * std::abs(best_start)) {
            best_start = start.contrast;
            link_solution found = find_equalizer(front, samples, start);
            const bool locked = found.outcome == acquisition_outcome::locked;
            if (locked && aided && pilots_suffice(start.taps)) {
                return *aided;
            }
            if (locked || found.contrast > link.contrast) {
                link = std::move(found);
            }
        }
    }
    return aided && link.outcome != acquisition_outcome::locked ? *aided : link;
}

link_solution
acquisition::search(const dual_view& samples, size_t symbols, const confirmation& confirm)
{
    // A short record suits a fast SOP or an early break, and a long one a faint contrast.
    constexpr std::array<size_t, 4> lengths{ 16000, 3200, most_symbols, 8000 };
    d_samples = samples;
    link_solution blank;
    blank.front_end.inputs =
        inputs_with(d_design.settings.skews, d_design.settings.sample_rate);
    blank.equalizer.taps = butterfly_taps(d_design.reach);
    blank.equalizer.taps.multiply(diagonal(1, d_design.polarizations == 2 ? 1 : 0));
    blank.equalizer.image = image_canceller(d_design.densities.circular());
    blank.equalizer.noise_levels.fill(d_design.densities.size() - 1);

    std::optional<link_solution> best;
    std::optional<link_solution> noisy;
    front_end_model first_front_end = blank.front_end;
    bool found_cable = false;
    std::vector<size_t> tried;
    for (const size_t length : lengths) {
        d_symbols = whole_blocks(std::min(length, symbols));
        if (std::count(tried.begin(), tried.end(), d_symbols) > 0) {
            continue;
        }
        tried.push_back(d_symbols);
        // A short record may not show a cable's skew, so it starts from the first one's.
        // The cumulant that shows it can mislead, above all on BPSK, so the longest does
        // otherwise.
        const bool circular = d_design.densities.circular();
        const bool otherwise = length == most_symbols && (found_cable || !circular);
        link_solution link = blank;
        link.front_end = otherwise ? blank.front_end : first_front_end;
        if (d_design.settings.front_end) {
            const bool cable = search_front_end(d_design,
                                                d_sampler,
                                                samples,
                                                d_symbols,
                                                circular != otherwise,
                                                link.front_end);
            found_cable = found_cable || cable;
        }
        if (!d_design.settings.front_end || find_clock(link)) {
            if (length == lengths[0]) {
                first_front_end = link.front_end;
            }
            link = attempt(link, length != lengths.back() && !noisy);
        }
        // Another length may find a better front end and clock than a noisy lock has.
        // These gains in nats count, the second on few symbols, which flatter the fit.
        const double clear_gain = length > lengths[0] ? 0.05 : 0.3;
        const bool better = !noisy || link.contrast > noisy->contrast + clear_gain;
        if (link.outcome == acquisition_outcome::locked && (is_noisy(link) || !better)) {
            noisy = better ? link : noisy;
            link.outcome = acquisition_outcome::no_constellation;
        } else if (link.outcome == acquisition_outcome::locked) {
            if (confirm(link, std::min(symbols, lengths[0]))) {
                return link;
            }
            link.outcome = acquisition_outcome::no_constellation;
        }
        // A fit to few symbols flatters its contrast.
        if (!best || link.outcome > best->outcome ||
            (length > lengths[0] && link.contrast > best->contrast)) {
            best = std::move(link);
        }
    }
    return noisy && confirm(*noisy, std::min(symbols, lengths[0])) ? *noisy : *best;
}

size_t acquisition::resuming_symbols() const
{
    // The timing's error falls with the number of symbols times the roll-off.
    constexpr double enough = 130;
    return static_cast<size_t>(
        std::clamp(enough / d_design.settings.rolloff, 1280.0, 6400.0));
}

void acquisition::find_timing(const dual_view& samples,
                              size_t symbols,
                              link_solution& link)
{
    d_samples = samples;
    d_symbols = whole_blocks(std::min(resuming_symbols(), symbols));
    if (d_design.settings.front_end) {
        link.clock.timing = 0;
        const dual_record untimed = record(link, link.equalizer.offset);
        const jones edges = edge_correlation(
            band_edge_filter(2, d_design.settings.rolloff).measure(untimed.view()));
        link.clock.timing = timing_error(link.equalizer.taps, edges);
    }
}

std::optional<link_solution>
acquisition::resume(const dual_view& samples, size_t symbols, link_solution last)
{
    find_timing(samples, symbols, last);
    const bool aided = std::exchange(last.equalizer.pilots, nullptr) != nullptr;
    if (aided) {
        const size_t wanted = frame_search_length(*d_design.settings.pilots) / 2;
        d_symbols = whole_blocks(
            std::min({ std::max(wanted, d_symbols), symbols, most_symbols }));
    }
    equalizer_fit fit(d_design, record(last, last.equalizer.offset), last.equalizer);
    if (!(aided ? fit.find_pilots(*d_pilot_tracker)
                : fit.find_carrier(carrier_range / 4))) {
        return std::nullopt;
    }
    fit.converge(false);
    return fit.locked() ? resumed(std::move(last), fit) : std::nullopt;
}

std::optional<link_solution>
acquisition::resume_rotated(const dual_view& samples, size_t symbols, link_solution last)
{
    if (last.equalizer.pilots || d_design.polarizations == 1) {
        return std::nullopt; // Pilots show any rotation by themselves.
    }
    find_timing(samples, symbols, last);
    last.equalizer.taps =
        separate(d_design, record(last, last.equalizer.offset), last.equalizer.taps).taps;
    return resume(samples, symbols, std::move(last));
}

std::optional<link_solution>
acquisition::resume_quickly(const dual_view& samples, size_t symbols, link_solution last)
{
    // In radians over the record. More means a new offset, or a slip of the fit.
    constexpr double greatest_phase_change = 0.6;
    if (last.equalizer.pilots) {
        return std::nullopt; // The frame must be found again.
    }
    find_timing(samples, symbols, last);
    d_symbols = 4 * equalizer_block;
    const double offset = last.equalizer.offset;
    equalizer_fit fit(d_design, record(last, offset), last.equalizer);
    fit.find_phase();
    auto link = fit.shows_format() ? resumed(std::move(last), fit) : std::nullopt;
    // So short a record gives the offset less well than it was known.
    if (link && 2 * pi *
                        std::abs(std::exchange(link->equalizer.offset, offset) - offset) *
                        static_cast<double>(d_symbols) >
                    greatest_phase_change) {
        return std::nullopt;
    }
    return link;
}

} // namespace gr::poltrack::dsp
