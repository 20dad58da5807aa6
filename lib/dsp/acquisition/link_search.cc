// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/acquisition/link_search.h"

#include "dsp/acquisition/format_proposer.h"
#include "dsp/acquisition/silent_symbols.h"
#include "dsp/modem/formats.h"
#include "dsp/simd/array_kernels.h"

namespace gr::poltrack::dsp {
namespace {

// A short window suits a fast SOP or an early break, and a long one a faint contrast.
constexpr size_t usual_window = 16000;
constexpr std::array<std::pair<size_t, double>, 3> other_windows{
    { { 3200, 1.6 }, { most_fitted_symbols, 2 }, { 8000, 3.6 } }
};

constexpr std::array<double, 3> prices_of_branches{ 0, 1, 1.3 };
constexpr double price_of_blind_start = 0.2; // where there are pilots
constexpr double price_of_unlikely_format = 0.5;
constexpr double price_of_loose_revision = 0.3;
constexpr double price_of_other_skews = 0.5;

// What a lock itself suggests comes before that lock is accepted.
constexpr double price_of_correction = 0.02;
constexpr double price_of_later_stretch = 0.05;
constexpr double price_of_imperfect_lock = 0.1;

// A lock on pilots that fits no format waits for the first two formats of a blind start.
constexpr double price_of_bent_lock = 0.8;

// A clock is worth a try from a prominence of 1, and beyond doubt from this one.
constexpr double plain_prominence = 6;

constexpr int most_revisions = 3;

// A fit gains about this many nats by chance, in each polarization.
constexpr double chance_gain = 800;

// A lock replaces another if its score is higher by this many nats a symbol, or 0.2 dB.
constexpr double clear_gain = 0.05;

// A lock whose noise is this many times the spectrum's may hide a wrong sign or wiring.
constexpr double suspect_noise_ratio = 1.6;

// The work that is allowed for a second opinion on a lock.
constexpr double second_opinion = 0.5;

// The work of a fit from each other branch of the DGD, and of their revisions.
constexpr double other_starts = 1;

//! Whether only pilots can hold so noisy a lock. They hold even a poor equalizer.
bool is_noisy(const link_solution& link)
{
    const std::array<size_t, 2>& levels = link.equalizer.noise_levels;
    return std::max(levels[0], levels[link.design->polarizations - 1]) >
           noisiest_locked_level;
}

/*!
 * Whether the format is nearly Gaussian, with 6 bits or more. Filters whose taps are
 * Gaussian integers also take coarser QAM to so fine a grid if they are only nearly
 * unitary. The review cannot show those, but the true lock has a higher score.
 */
bool may_be_mixture(const link_solution& link)
{
    constexpr double least_mixture_kurtosis = -0.15; // in excess of a Gaussian's
    constexpr double fine_spacing = 0.37;
    const density_ladder& densities = link.design->densities;
    return link.design->polarizations == 2 && !link.equalizer.pilots &&
           densities.excess_kurtosis() > least_mixture_kurtosis &&
           densities.spacing() < fine_spacing;
}

double score_of(const fitted_link& fitted)
{
    return fitted.contrast -
           chance_gain / static_cast<double>(fitted.link.window.symbols);
}

//! The repeats of a pattern are no new evidence, so chance explains more of a fit to one.
bool is_faint_on_a_pattern(const fitted_link& fitted)
{
    // In nats. False locks have up to 0.5, however short the pattern.
    constexpr double clear_contrast = 0.8;
    return !fitted.link.equalizer.pilots &&
           fitted.distinct < fitted.link.window.symbols &&
           fitted.contrast < std::min(clear_contrast,
                                      chance_gain / static_cast<double>(fitted.distinct));
}

//! Whether a window begins where another has ended, or later.
bool follows(const link_solution& later, const link_solution& link)
{
    return static_cast<double>(later.window.first - link.window.first) + 1 >=
           static_cast<double>(link.window.symbols) * link.design->sps;
}

std::optional<dual_buffer<equalizer_block>> first_symbols_of(const fitted_link& fitted)
{
    if (fitted.symbols.size() < equalizer_block) {
        return std::nullopt;
    }
    dual_buffer<equalizer_block> symbols;
    copy_symbols(fitted.symbols.data(), symbols.data(), equalizer_block);
    return symbols;
}

//! Whether I and Q are far from equal and independent, as those of BPSK are at rest.
bool is_improper(const dual_view& samples)
{
    constexpr size_t enough = 1U << 14U;
    constexpr double plain_share = 0.2;
    double excess = 0;
    double power = 0;
    for (size_t p = 0; p < 2; ++p) {
        const iq_moments moments =
            iq_moments::of(samples.data()[p], std::min(samples.size(), enough));
        excess +=
            std::hypot(moments.values[2] - moments.values[3], 2 * moments.values[4]);
        power += moments.power();
    }
    return excess > plain_share * power;
}

//! Whether Y is X again, within the equalizer's reach.
bool outputs_are_copies(const fitted_link& fitted)
{
    constexpr size_t enough = 2048;
    constexpr float plain_correlation = 0.4F;
    const size_t reach = fitted.link.design->reach / 2;
    const size_t n = std::min(
        enough, fitted.symbols.size() - std::min(2 * reach, fitted.symbols.size()));
    const dual_view all = fitted.symbols.view();
    for (size_t lag = 0; n > 0 && lag <= 2 * reach; ++lag) {
        const dual_in pair{ all.read(static_cast<int64_t>(reach), n).x,
                            all.read(static_cast<int64_t>(lag), n).y };
        if (std::abs(simd::outer_sum(pair, pair, n)[1]) >
            plain_correlation * static_cast<float>(n)) {
            return true;
        }
    }
    return false;
}

/*!
 * The cumulant that shows whole symbols of skew can mislead, above all on BPSK. And a
 * skew mixes in the carrier at the opposite frequency, whose clock draws the estimate on
 * if it is the stronger.
 */
skew_range
skew_range_of(const receiver_design& design, double opposite_level, bool against_rule)
{
    constexpr double stronger = 1.05;
    if (opposite_level > 0) {
        return (opposite_level > stronger) != against_rule ? skew_range::none
                                                           : skew_range::fine;
    }
    return design.densities.circular() != against_rule ? skew_range::whole_symbols
                                                       : skew_range::fine;
}

//! Whether its skews have turned Q so far that the opposite frequency comes through.
bool has_changed_sides(const link_solution& link)
{
    const link_settings& used = link.design->settings;
    const auto told = inputs_with(used.skews, used.sample_rate);
    for (size_t p = 0; p < link.design->inputs; ++p) {
        const std::array<double, 2>& skews = link.front_end.inputs[p].skews;
        const double moved = skews[1] - skews[0] - (told[p].skews[1] - told[p].skews[0]);
        if (std::abs(moved * used.unfolded(link.front_end.carrier)) > 0.25) {
            return true;
        }
    }
    return false;
}

template <typename... Values>
std::string key_of(const Values&... values)
{
    std::ostringstream key;
    key.precision(9);
    ((key << values << ' '), ...);
    return key.str();
}

//! What a blind start depends on, beyond the filters before it.
std::string key_of_start(const link_solution& link)
{
    constexpr double same_carrier = 0.02; // symbol rates
    const receiver_design& design = *link.design;
    return key_of(design.settings.format->name(),
                  design.polarizations,
                  design.sps,
                  link.window.first,
                  link.window.symbols,
                  std::lround(link.front_end.centre * design.sps / same_carrier));
}

std::string missing_pilots(const pilot_frame& frame)
{
    constexpr double same_pilots = 0.9; // as a squared correlation coefficient
    jones sums{};
    for (const point& value : frame.values()) {
        sums = plus(sums, outer(value, value));
    }
    const bool alike = std::norm(sums[1]) > same_pilots * sums[0].real() * sums[3].real();
    return std::string("the signal locks blindly, but the ") +
           (frame.payload_length() > 0 ? "pilots were" : "reference was") +
           " not found in it" +
           (alike ? "; X and Y have the same ones, which needs a delay between them"
                  : "");
}

} // namespace

link_search::link_search(const receiver_settings& told,
                         opening& samples,
                         agenda& steps,
                         trial_run trial)
    : d_told(told), d_opening(samples), d_agenda(steps), d_trial(std::move(trial))
{
}

// Null if the settings do not go together, as an estimate may not with what was told.
std::shared_ptr<receiver_design> link_search::design_of(link_settings settings)
{
    const constellation::sptr& format = settings.format;
    const density_ladder& ladder =
        d_formats.try_emplace(format->name(), format, *format).first->second.second;
    for (size_t i = 0; i < 4; ++i) {
        settings.skews[i] = d_told.skews[settings.wiring.order[i]];
    }
    try {
        return std::make_shared<receiver_design>(std::move(settings), ladder);
    } catch (const std::invalid_argument&) {
        return nullptr;
    }
}

link_search::hypothesis link_search::with_format(hypothesis base,
                                                 const std::string& format)
{
    if (d_formats.count(format) == 0) {
        const constellation::sptr made = named_format(format);
        d_formats.try_emplace(format, made, *made);
        d_agenda.spend(1, work_of::new_format);
    }
    const auto& [points, ladder] = d_formats.at(format);
    base.link.design = std::make_shared<receiver_design>(*base.link.design);
    base.link.design->set_format(points, ladder);
    base.format_pending = false;
    return base;
}

std::optional<link_search::hypothesis>
link_search::fresh(link_settings settings, size_t symbols, int64_t first)
{
    hypothesis made;
    link_solution& link = made.link;
    link.design = design_of(std::move(settings));
    if (!link.design) {
        return std::nullopt;
    }
    const receiver_design& design = *link.design;
    if (design.settings.front_end) {
        link.front_end.tones = d_opening.tones(design.settings.wiring);
    }
    link.move_to(d_opening.window(design, symbols, first));
    link.front_end.inputs =
        inputs_with(design.settings.skews, design.settings.sample_rate);
    link.equalizer.image = image_canceller(design.densities.circular());
    return link.window.symbols >= fewest_fitted_symbols ? std::optional(made)
                                                        : std::nullopt;
}

link_fitter link_search::fitter_of(const link_solution& link)
{
    return { link, d_opening, d_agenda };
}

// A window may begin just before its signal, and the tracker's AGC would blow that up.
void link_search::skip_silence(fitted_link& fitted)
{
    link_solution first_block = fitted.link;
    first_block.window.symbols = equalizer_block;
    const equalizer_solution& equalizer = first_block.equalizer;
    if (d_told.pilots) {
        return;
    }
    const dual_record symbols =
        equalizer.taps.apply(fitter_of(first_block).record(equalizer.carrier).view());
    if (const size_t silent =
            silent_symbols(symbols.view(), *first_block.design, equalizer.noise_levels);
        silent > 0) {
        fitted.link.shift(static_cast<double>(silent));
        fitted.symbols = dual_record();
    }
}

void link_search::reach(search_progress progress)
{
    d_result.progress = std::max(d_result.progress, progress);
}

// The best fit that was refused says most about the signal, and one that chance explains
// nothing.
void link_search::object(double score, std::string objection)
{
    if (score > d_objection_score) {
        d_objection_score = score;
        d_result.objection = std::move(objection);
    }
}

// The tones' phases are lost. One that is too weak for the spectrum starts from zero.
void link_search::resume(link_solution known, bool after_gap)
{
    const double resolution = 1 / static_cast<double>(tone_bins(d_opening.size()));
    for (tone& one : known.front_end.tones) {
        one.amplitude = {};
        for (const tone& found : d_opening.tones(known.design->settings.wiring)) {
            one = std::abs(found.frequency - one.frequency) < resolution ? found : one;
        }
    }
    const auto add = [&](known_part part) {
        d_agenda.add(0, [=] { resume_at(known, part, 0, true); });
    };
    // A gap leaves the link as it was, and must cost little, or it causes the next.
    // Pilots must be found again, and show any rotation by themselves.
    if (after_gap && !d_told.pilots) {
        add(known_part::offset);
    }
    add(known_part::taps);
    if (!d_told.pilots && known.design->polarizations == 2) {
        add(known_part::filter);
    }
}

void link_search::resume_at(link_solution known,
                            known_part part,
                            int64_t first,
                            bool may_move)
{
    const receiver_design& design = *known.design;
    known.move_to(d_opening.window(
        design,
        std::min(link_fitter::resuming_symbols(design), most_fitted_symbols),
        first));
    if (known.window.symbols < fewest_fitted_symbols) {
        return;
    }
    fitted_link fitted = fitter_of(known).resume(part);
    // In a new state of polarization, the transmitter's X may come out as Y.
    if (part != known_part::offset && !d_told.pilots && design.polarizations == 2 &&
        (known.equalizer.image.shows_image() || known.equalizer.echoes.active())) {
        link_solution swapped = known;
        swapped.equalizer.swap_cancellers();
        fitted_link other = fitter_of(swapped).resume(part);
        if (other.locked && (!fitted.locked || other.contrast > fitted.contrast)) {
            fitted = std::move(other);
        }
    }
    d_agenda.spend(fitted.symbols.size() > 0 ? 1 : 0, work_of::review);
    const size_t lead_in = fitted.stretch[0];
    if (lead_in > 0 && may_move) {
        resume_at(known,
                  part,
                  known.window.first +
                      std::llround(static_cast<double>(lead_in) * design.sps),
                  false);
    } else if (lead_in == 0 && fitted.locked &&
               review(fitted, false, true).objection.empty()) {
        skip_silence(fitted);
        d_result = { search_progress::locked,    fitted.link, score_of(fitted),
                     part != known_part::filter, {},          {},
                     first_symbols_of(fitted) };
        d_agenda.clear();
    }
}

void link_search::consider(double price,
                           link_settings waveform,
                           const band_spectrum& spectrum)
{
    d_spectrum = &spectrum;
    const bool open = !waveform.format;
    if (open && !spectrum.on_a_carrier() &&
        is_improper(d_opening.data_samples(waveform.wiring))) {
        // A front end for circular formats would take BPSK for a fault of I and Q.
        waveform.format = named_format("bpsk");
        add_tuning(price, fresh(waveform, usual_window));
        price += price_of_unlikely_format;
    }
    waveform.format = open ? named_format(outline_format) : waveform.format;
    auto first = fresh(std::move(waveform), usual_window);
    if (first) {
        first->format_pending = open;
    }
    add_tuning(price, first);
}

void link_search::add_tuning(double price, const std::optional<hypothesis>& next)
{
    if (next) {
        d_agenda.add(price, [this, tried = *next] { tune(tried); });
    }
}

void link_search::tune(hypothesis tried)
{
    const receiver_design& design = *tried.link.design;
    const link_settings& settings = design.settings;
    const bool leading =
        !tried.branch && !tried.other_skews &&
        tried.link.window.symbols == d_opening.window(design, usual_window).symbols;
    link_fitter fitter = fitter_of(tried.link);
    const double opposite = settings.front_end ? d_opening.opposite_level(settings) : 0;
    const bool found_whole_skew =
        settings.front_end &&
        fitter.find_front_end(skew_range_of(design, opposite, tried.other_skews));
    const channel_wiring& wiring = settings.wiring;
    if (!d_tuned
             .insert(key_of(key_of_start(fitter.link()),
                            settings.dispersion_ps_nm,
                            wiring.order[1],
                            wiring.conjugated[0],
                            wiring.conjugated[1],
                            tried.other_skews,
                            tried.format_pending,
                            tried.branch.value_or(-1)))
             .second) {
        return;
    }
    const double prominence = settings.front_end ? fitter.find_clock() : plain_prominence;
    const bool clocked = prominence > 1;
    reach(prominence >= plain_prominence && !design.symbols_only()
              ? search_progress::no_constellation
              : search_progress::no_clock);
    if (clocked) {
        const auto samples =
            std::make_shared<const window_record>(fitter.centred_record());
        tried.link = fitter.link();
        const int branches = design.polarizations == 2 && !design.symbols_only() ? 3 : 1;
        for (int branch = 0; branch < branches; ++branch) {
            hypothesis next = tried;
            next.branch = branch;
            if (tried.branch.value_or(branch) == branch) {
                d_agenda.add(tried.branch ? 0 : prices_of_branches[branch],
                             [=] { start(next, samples); });
            }
        }
    }
    if (leading) {
        add_other_windows(tried, found_whole_skew || opposite > 0);
    }
}

// A short window may not show a cable's skew, so it starts from the first one's front
// end.
void link_search::add_other_windows(const hypothesis& tried, bool doubts_skews)
{
    const receiver_design& design = *tried.link.design;
    for (const auto& [symbols, price] : other_windows) {
        hypothesis next = tried;
        next.link.move_to(d_opening.window(design, symbols));
        if (next.link.window.symbols != tried.link.window.symbols) {
            add_tuning(price, next);
        }
    }
    if (design.settings.front_end && (doubts_skews || !design.densities.circular())) {
        hypothesis next = tried;
        next.other_skews = true;
        next.link.front_end.inputs =
            inputs_with(design.settings.skews, design.settings.sample_rate);
        add_tuning(price_of_other_skews, next);
    }
}

void link_search::start(hypothesis tried, const shared_record& samples)
{
    const receiver_design& design = *tried.link.design;
    equalizer_solution& equalizer = tried.link.equalizer;
    equalizer.taps = second_order_taps(design, samples->steady, *tried.branch);
    equalizer.noise_levels.fill(design.densities.size() - 1);
    if (!d_result.link && !design.symbols_only()) {
        d_result.link = tried.link;
    }
    d_agenda.add(d_told.pilots ? price_of_blind_start : 0, [=] {
        if (!tried.format_pending) {
            fit(tried, samples);
            return;
        }
        for (const format_proposal& proposal : propose_formats(*tried.link.design,
                                                               samples->steady,
                                                               tried.link.equalizer.taps,
                                                               d_agenda)) {
            d_agenda.add(proposal.price, [=] {
                hypothesis next = with_format(tried, proposal.format);
                next.link.equalizer.taps = proposal.taps;
                if (next.link.design->densities.circular()) {
                    fit(next, samples);
                } else {
                    add_tuning(0, fresh(next.link.design->settings, usual_window));
                }
            });
        }
    });
    if (d_told.pilots) {
        judge(tried, fitter_of(tried.link).fit_to_pilots(samples->plain));
    }
}

void link_search::fit(hypothesis tried, const shared_record& samples)
{
    // A start that is hardly better than an earlier one has found the same taps again.
    constexpr double better_start = 0.03;
    const separation separated =
        separate(*tried.link.design, samples->steady, tried.link.equalizer.taps);
    d_agenda.spend(tried.link.window.symbols, work_of::separated_symbol);
    double& best =
        d_best_starts
            .try_emplace(key_of(key_of_start(tried.link), tried.other_skews), -1e30)
            .first->second;
    if (!(separated.contrast > best + better_start * std::abs(best))) {
        return;
    }
    best = separated.contrast;
    tried.link.equalizer.taps = separated.taps;
    tried.link.equalizer.noise_levels.fill(separated.level);
    judge(tried, fitter_of(tried.link).fit_blindly(samples->plain));
}

// The fit goes on from where the other format has brought it.
void link_search::revise(const hypothesis& tried,
                         const fitted_link& fitted,
                         const fit_review& verdict)
{
    hypothesis next = tried;
    next.link = fitted.link;
    next = with_format(next, verdict.better_format);
    next.revisions += 1;
    const receiver_design& design = *next.link.design;
    if (design.densities.circular() != tried.link.design->densities.circular()) {
        auto anew = fresh(design.settings, usual_window);
        if (anew) {
            anew->revisions = next.revisions;
            anew->successor = next.successor;
        }
        add_tuning(0, anew);
        return;
    }
    equalizer_solution& equalizer = next.link.equalizer;
    if (const auto& mixture = verdict.mixture) {
        equalizer.remix(mixture->delay, mixture->unmixing);
    }
    equalizer.noise_levels.fill(design.densities.nearest_level(fitted.noise));
    judge(next, fitter_of(next.link).refit());
}

// Sparse pilots may lie anywhere in the opening, so a blind lock moves along it.
void link_search::look_for_frame(hypothesis tried, double score)
{
    int64_t first = tried.link.window.first;
    const receiver_design& design = *tried.link.design;
    for (record_window window;
         (window = d_opening.window(design, usual_window, first)).symbols >=
         shortest_stretch;
         first = window.first + std::llround(0.75 * usual_window * design.sps)) {
        // The lock's own window keeps its timing, and with it the jitter that was found.
        const bool moved = window.first != tried.link.window.first ||
                           window.symbols != tried.link.window.symbols;
        if (moved) {
            tried.link.move_to(window);
        }
        link_fitter fitter = fitter_of(tried.link);
        if (moved) {
            fitter.find_timing();
        }
        if (const fitted_link fitted =
                fitter.fit_to_pilots(fitter.record(tried.link.equalizer.carrier));
            fitted.locked) {
            judge(tried, fitted);
            return;
        }
    }
    object(score, missing_pilots(*d_told.pilots));
    d_agenda.limit(second_opinion);
}

void link_search::judge(hypothesis tried, const fitted_link& fitted)
{
    if (d_result.progress < search_progress::locked &&
        !tried.link.design->symbols_only() && score_of(fitted) > d_result.score) {
        d_result.link = fitted.link;
        d_result.score = score_of(fitted);
    }
    if (fitted.symbols.size() == 0) {
        return;
    }
    const bool open = !d_told.format;
    const fit_review verdict =
        open || fitted.locked ? review(fitted, open, tried.revisions > 0) : fit_review{};
    d_agenda.spend(open || fitted.locked ? 1 : 0, work_of::review);
    d_agenda.spend(verdict.mixtures_tried, work_of::tried_mixture);
    const auto [first, end] = fitted.stretch;
    const bool whole = first == 0 && end == fitted.link.window.symbols;
    if (!whole && !tried.trimmed) {
        tried.format_pending = open && !fitted.locked;
        add_stretch(price_of_correction, tried, 0, first);
        add_stretch(price_of_later_stretch, tried, first, end);
    }
    const bool revisable =
        !verdict.better_format.empty() && tried.revisions < most_revisions;
    if (revisable) {
        d_agenda.add(fitted.locked && (whole || tried.trimmed) ? price_of_correction
                                                               : price_of_loose_revision,
                     [=] { revise(tried, fitted, verdict); });
    }
    if (!fitted.locked || first > 0) {
        return;
    }
    if (!verdict.objection.empty()) {
        object(score_of(fitted), verdict.objection);
        // Pilots also hold symbols that are too poor to speak against what was told.
        if (!open && d_told.symbol_rate && !is_noisy(fitted.link)) {
            d_agenda.limit(second_opinion);
        }
        return;
    }
    // Pilots hold a lock in any format, whose decisions then bend the symbols out of
    // shape.
    const bool bent = open && fitted.link.equalizer.pilots && verdict.fits_no_format;
    const double price = revisable || !whole ? price_of_imperfect_lock : 0;
    d_agenda.add(bent ? price_of_bent_lock : price,
                 [=] { accept(tried, fitted, verdict.warnings); });
}

// A lead-in or a break has bent the fit, so a stretch of its window is fitted alone.
void link_search::add_stretch(double price,
                              const hypothesis& tried,
                              size_t first,
                              size_t end)
{
    const link_solution& link = tried.link;
    const size_t symbols = end == link.window.symbols ? usual_window : end - first;
    link_settings settings = link.design->settings;
    settings.format =
        tried.format_pending ? named_format(outline_format) : settings.format;
    auto next = fresh(settings,
                      symbols,
                      link.window.first +
                          std::llround(static_cast<double>(first) * link.design->sps));
    if (next && next->link.window.symbols + equalizer_block > shortest_stretch) {
        next->format_pending = tried.format_pending;
        next->branch = tried.branch;
        next->trimmed = true;
        next->successor = tried.successor;
        add_tuning(price, next);
    }
}

void link_search::accept(const hypothesis& tried,
                         fitted_link fitted,
                         std::vector<std::string> warnings)
{
    skip_silence(fitted);
    const link_solution& link = fitted.link;
    const receiver_design& design = *link.design;
    if (d_told.pilots && !link.equalizer.pilots) {
        hypothesis blind = tried;
        blind.link = link;
        look_for_frame(blind, score_of(fitted));
        return;
    }
    // An equalizer can make two outputs of one polarization, a few symbols apart.
    if (design.polarizations == 2 &&
        d_spectrum->weaker_polarization({ link.front_end.carrier, 1 / design.sps }) <
            one_polarization &&
        outputs_are_copies(fitted)) {
        object(score_of(fitted), "the two inputs carry one polarization");
        return;
    }
    if (design.settings.front_end && d_opening.opposite_level(design.settings) > 0 &&
        has_changed_sides(link)) {
        object(score_of(fitted),
               "only the carrier at the opposite frequency locks, unless the receiver "
               "has a large I/Q skew, which must then be given");
        return;
    }
    // Few symbols can be fitted to some format or other.
    if (!d_told.format && link.window.symbols + equalizer_block < shortest_stretch &&
        score_of(fitted) < 0) {
        return;
    }
    if (d_result.progress == search_progress::locked &&
        !(d_result.provisional && tried.successor) &&
        score_of(fitted) < d_result.score + clear_gain) {
        return;
    }
    // The receiver comes to a later stretch by itself, and would lose the earlier.
    if (d_result.progress == search_progress::locked && d_result.score > 0 &&
        !is_noisy(*d_result.link) && follows(link, *d_result.link)) {
        return;
    }
    // A fit that chance can explain holds for its own window, and no further.
    const bool faint = score_of(fitted) < 0 && !link.equalizer.pilots;
    const size_t symbols =
        d_opening
            .window(design, faint ? most_fitted_symbols : usual_window, link.window.first)
            .symbols;
    const size_t held = d_trial(link, symbols);
    d_agenda.spend(symbols, work_of::tracked_symbol);
    if (held < std::min(symbols, shortest_stretch) ||
        (held < symbols && !tried.trimmed && faint)) {
        object(score_of(fitted),
               "the symbols gather at the points of " + design.settings.format->name() +
                   ", but lock does not hold: the data may not be random, or the link "
                   "changes too fast");
        return;
    }
    const bool unexplained =
        !design.symbols_only() &&
        fitted.noise * snr_in(*d_spectrum, link) > suspect_noise_ratio;
    if (unexplained && is_noisy(link)) {
        warnings.emplace_back("The SNR is well below what the spectrum shows. Unless the "
                              "noise comes from the "
                              "transmitter, a setting or the wiring may be wrong: pilots "
                              "lock all the same.");
    }
    // The outline of a denser format fits a coarser one in noise.
    const bool outline_only = (faint || is_faint_on_a_pattern(fitted)) && unexplained;
    if (outline_only) {
        warnings.push_back(
            "The points of " + design.settings.format->name() +
            " show only faintly, and the SNR is well below what the spectrum shows. The "
            "format may be a denser one, and every figure is then wrong. The symbol rate "
            "or the carrier may also be wrong, as on a short pattern.");
    }
    d_result = {
        search_progress::locked, link, score_of(fitted), false, {}, std::move(warnings),
        first_symbols_of(fitted)
    };
    const bool contested =
        (!d_told.format && may_be_mixture(link)) || is_faint_on_a_pattern(fitted);
    if (!is_noisy(link) && !outline_only && !contested) {
        d_agenda.clear();
    }
    if (!unexplained || !(is_noisy(link) || outline_only)) {
        d_agenda.limit(contested ? other_starts : second_opinion);
    }
    if (held < std::min(symbols, link.window.symbols) && !tried.trimmed) {
        // The stretch is shorter, and counts although its score is charged more.
        hypothesis shorter = tried;
        d_result.provisional = shorter.successor = true;
        add_stretch(0, shorter, 0, held);
    } else if (tried.trimmed && !tried.rival &&
               link.window.first > d_opening.window(design, 0).first) {
        d_agenda.add(0, [=] { extend_back(tried, link); });
    } else if (unexplained && !tried.rival) {
        add_mirror_images(tried);
    }
}

// A poor fit may have cut a lead-in that a good one has no quarrel with.
void link_search::extend_back(hypothesis tried, link_solution link)
{
    link.move_to(d_opening.window(*link.design, link.window.symbols));
    link_fitter fitter = fitter_of(link);
    fitter.find_timing();
    const fitted_link fitted = fitter.refit();
    if (fitted.locked && fitted.stretch[0] == 0 &&
        is_noisy(fitted.link) == is_noisy(link)) {
        d_result.provisional = tried.successor = tried.rival = true;
        judge(tried, fitted);
    }
}

// With the wrong sign of dispersion in one input or both, a receiver may lock, but
// poorly.
void link_search::add_mirror_images(const hypothesis& locked)
{
    const receiver_design& design = *locked.link.design;
    if (design.spread_of(design.settings.dispersion_ps_nm) < harmless_spread) {
        return;
    }
    const size_t rivals = design.inputs == 2 && !d_spectrum->real() ? 3 : 1;
    for (size_t rival = 0; rival < rivals; ++rival) {
        link_settings settings = design.settings;
        settings.frequency_offset = d_told.frequency_offset;
        if (rival == 0) {
            settings.dispersion_ps_nm *= -1;
        } else {
            settings.wiring.conjugated[rival - 1] =
                !settings.wiring.conjugated[rival - 1];
        }
        if (auto next =
                fresh(settings, locked.link.window.symbols, locked.link.window.first)) {
            next->branch = locked.branch;
            next->rival = next->trimmed = true;
            add_tuning(price_of_correction * static_cast<double>(rival), next);
        }
    }
}

} // namespace gr::poltrack::dsp
