// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/receiver/receiver.h"

#include "dsp/acquisition/silent_symbols.h"
#include "dsp/receiver/succession.h"

#include "dsp/modem/formats.h"
#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {
namespace {

constexpr double receiver_block = 480; // symbols

// While the rate is not known, the stream is reckoned at this many samples a symbol.
constexpr double assumed_sps = 4;

// Without lock, the spectrum is looked at once in so many symbols, that many ahead.
constexpr double look_interval = 4 * receiver_block;

// The input is watched for the edges of bursts once in so many symbols.
constexpr double watch_interval = 4 * burst_detector::group_symbols;

constexpr const char* waiting_cause =
    "the receiver has not had enough samples for a search yet";

} // namespace

receiver::receiver(receiver_settings told) : d_told(std::move(told))
{
    d_told.check();
    restart();
}

void receiver::reset()
{
    stream_stage::reset();
    restart();
}

void receiver::restart()
{
    d_chain.reset();
    d_trial.reset();
    d_known.reset();
    d_running = false;
    d_lock = {};
    d_state = receiver_state::searching;
    d_progress = search_progress::no_signal;
    d_last_lock.reset();
    d_presumed.reset();
    d_carriers.reset();
    d_channel_log = {};
    d_edges = {};
    d_restarts_detector = true;
    d_zeros_ahead = 0;
    d_output.emplace(
        d_told,
        receiver_output::sink{ [this](size_t n) { return emit(n); },
                               [this](bool locked) { announce_lock(locked); } });
    d_sps.reset();
    change_settings(d_told);
}

double receiver::nominal_sps() const { return d_sps.value_or(assumed_sps); }

double receiver::ratio() const
{
    // An unknown rate is taken as the highest that is usual, so that buffers are ample.
    const double share = d_told.pilots && d_told.pilots->payload_length() > 0
                             ? static_cast<double>(d_told.pilots->payload_length()) /
                                   static_cast<double>(d_told.pilots->length())
                             : 1;
    return share / d_sps.value_or(2);
}

void receiver::reshape(size_t opening)
{
    const auto samples = [this](double symbols) {
        return static_cast<size_t>(std::max(symbols * nominal_sps(), 1.0));
    };
    const size_t margin = d_chain ? d_chain->history() : 0;
    const size_t watched =
        std::max(burst_detector::history(nominal_sps()), spectrum_watch::probe);
    if (d_told.max_latency) {
        d_lookahead = d_running ? d_chain->lookahead() : samples(equalizer_block);
        const double feed =
            d_running ? d_chain->equalizer().lags().feed : burst_detector::group_symbols;
        set_shape({ samples(feed), 0, opening, d_lookahead, std::max(margin, watched) });
        return;
    }
    const auto block = static_cast<size_t>(std::llround(receiver_block * nominal_sps()));
    d_lookahead = std::max(d_running ? d_chain->lookahead() : 0,
                           samples(look_interval) + spectrum_watch::probe);
    const size_t resuming =
        d_known ? static_cast<size_t>(most_fitted_symbols * d_known->design->sps / 2) : 0;
    set_shape({ block, margin, std::max(opening, resuming), d_lookahead, watched });
}

size_t receiver::watch(bool final)
{
    const auto latest = [this] {
        return position() + static_cast<int64_t>(held_input().size());
    };
    if (std::exchange(d_restarts_detector, final) ||
        !d_bursts.suits(nominal_sps(), d_sps.has_value())) {
        d_bursts.restart(latest(), nominal_sps(), d_sps.has_value());
    }
    while (const auto edge = d_bursts.next_edge({ held_input(), position() }, final)) {
        cut_at(*edge);
    }

    return static_cast<size_t>(nominal_sps() * watch_interval /
                               (d_told.max_latency ? 2 : 1));
}

void receiver::set_threaded(bool threaded)
{
    d_ahead = threaded ? std::make_unique<filter_ahead>() : nullptr;
}

void receiver::preview(const dual_view& samples, int64_t position)
{
    if (d_ahead) {
        d_ahead->lend(samples, position);
    }
}

void receiver::mark_burst_edge(bool begins)
{
    watch(true);
    const int64_t here = position() + static_cast<int64_t>(held_input().size());
    cut_at({ here, begins });
    interrupt();
}

void receiver::cut_at(const burst_edge& edge)
{
    d_edges.approach(edge);
    cut(edge.position);
    if (d_edges.pass({ position(), edge.begins }) && ends_with_a_frame()) {
        d_revision += 1;
        stop_chain(lock_reason::burst_ended);
        d_output->begin_stream();
    } else if (!edge.begins && has_lock(d_state)) {
        d_revision += 1;
        stop_chain(lock_reason::burst_ended);
        // The tag of that change needs a symbol, which the next pause then leaves out.
        d_output->put_zeros(1, false);
        d_zeros_ahead = 1;
    }
}

// Such a burst is a stream of its own, and no frame is missing in the pause after it.
bool receiver::ends_with_a_frame()
{
    const pilot_schedule* pilots =
        d_running ? d_chain->equalizer().tracker().pilots() : nullptr;
    if (pilots == nullptr) {
        return false;
    }
    constexpr auto room = static_cast<int64_t>(most_silent_symbols);
    const pilot_frame& frame = pilots->frame();
    const int64_t first = pilots->layout().offsets[0];
    const int64_t end = d_chain->symbol_at(static_cast<double>(position()));
    return frame.wrapped(-first) < room && frame.wrapped(first + end) < room;
}

// A design's tables and tools serve one thread at a time, so it gets its own.
void receiver::presume(link_solution link, std::optional<size_t> carriers)
{
    d_carriers = carriers;
    const link_settings& settings = link.design->settings;
    link.design =
        std::make_shared<receiver_design>(settings, density_ladder(*settings.format));
    d_presumed = std::move(link);
}

void receiver::renew_search()
{
    d_schedule.restart();
    d_schedule.note_news(position());
}

void receiver::change_settings(receiver_settings told)
{
    d_revision += 1;
    d_told = std::move(told);
    try {
        d_told.check();
        d_conflict.clear();
    } catch (const std::invalid_argument& error) {
        d_conflict = std::string("the settings do not go together: ") + error.what();
    }
    if (has_lock(d_state) && d_conflict.empty()) {
        const receiver_snapshot now = snapshot();
        const link_settings& used = d_chain->design()->settings;
        const constellation::sptr& format = d_told.format ? d_told.format : used.format;
        const bool same =
            format == used.format || (is_named(*format) && is_named(*used.format) &&
                                      format->name() == used.format->name());
        if (same && d_told.allow(used,
                                 used.symbol_rate * (1 + now.link->clock.drift),
                                 now.frequency_offset())) {
            return;
        }
    }
    stop_chain(lock_reason::settings_changed);
    d_known.reset();
    if (d_told.symbol_rate) {
        d_sps = at_symbol_rate(*d_told.symbol_rate, d_told.sample_rate)
                    ? 1
                    : std::clamp(d_told.sample_rate / *d_told.symbol_rate,
                                 1.0,
                                 most_samples_a_symbol);
    }
    set_cause(d_conflict.empty() ? waiting_cause : d_conflict);
    d_schedule.restart();
    reshape(d_conflict.empty() ? opening_length(d_told) : 0);
    retrain();
}

void receiver::log(std::string line)
{
    constexpr size_t most_lines = 64;
    d_log.push_back(std::move(line));
    if (d_log.size() > most_lines) {
        d_log.pop_front();
    }
}

void receiver::set_cause(std::string cause)
{
    if (cause != d_cause) {
        d_cause = std::move(cause);
        log("no lock: " + d_cause);
    }
}

void receiver::apply(const lock_change& change)
{
    if (has_lock(d_state) && !has_lock(change.state)) {
        d_last_lock = std::make_shared<receiver_snapshot>(snapshot());
    }
    const receiver_state before = std::exchange(d_state, change.state);
    if (before != d_state) {
        log(std::string(name_of(d_state)) + ": " + words_for(change.reason));
    }
    if (has_lock(before) == has_lock(d_state)) {
        return;
    }
    if (has_lock(d_state)) {
        d_output->begin_lock(d_chain->equalizer().tracker().pilots(),
                             d_output->position() - d_chain_symbols);
        return;
    }
    d_output->end_lock();
    d_cause = std::string("lock was lost: ") + words_for(change.reason);
    d_known = d_chain->solution();
    if (d_state == receiver_state::lost) {
        // A search may begin a block early, and its fit would not show the old timing
        // there.
        const auto later = static_cast<int64_t>(
            change.reason == lock_reason::timing_jumped ? receiver_block / 2 : 0);
        d_schedule.note_news(
            std::llround(d_chain->front_end().position_of(change.noticed + later)));
    }
    // Another format on some of the same points would resume, and be lost again.
    if (change.reason == lock_reason::moments_differ) {
        d_known.reset();
    }
}

void receiver::stop_chain(lock_reason reason)
{
    d_lock.stop(reason);
    apply(d_lock.changes().front());
    d_lock.changes().clear();
    d_output->end_lock();
    if (std::exchange(d_running, false)) {
        d_earlier_slips += d_chain->equalizer().tracker().slips();
    }
}

void receiver::begin_stream()
{
    const bool gap = why_training() == training_cause::gap;
    stop_chain(gap ? lock_reason::gap : lock_reason::new_stream);
    d_stream_start = position();
    d_edges.restart_at(position());
    d_zeros_due = 0.5 - (gap ? d_zeros_ahead : 0);
    d_zeros_ahead = 0;
    d_bridge.clear();
    if (gap) {
        d_output->note_gap();
        d_schedule.note_news(position());
        return;
    }
    d_known = std::exchange(d_presumed, std::nullopt);
    d_schedule.restart();
    d_output->begin_stream();
    d_earlier_slips = 0;
    d_lead_in = 0;
    d_cause = d_conflict.empty() ? waiting_cause : d_conflict;
    const dual_out zeros = emit(delay());
    std::fill_n(zeros.x, delay(), 0);
    std::fill_n(zeros.y, delay(), 0);
}

void receiver::train(const dual_view& in)
{
    d_revision += 1;
    if (why_training() != training_cause::request) {
        begin_stream();
    }
    // The last solution may have found the signal again by itself.
    if (has_lock(d_state) || !d_conflict.empty()) {
        return;
    }
    const input_view input{ in, position() };
    const opening_kind kind = d_edges.kind_at(position());
    finding found = search(
        { d_told,
          in,
          position() - d_stream_start >= static_cast<int64_t>(in.before()),
          end_position().has_value(),
          kind,
          d_known ? &*d_known : nullptr,
          kind == opening_kind::pause ? d_schedule.spare_budget() : d_schedule.budget(),
          kind == opening_kind::pause ? 0 : d_schedule.diagnosis_budget(),
          [&](const link_solution& link, size_t symbols) {
              return try_link(link, input, symbols);
          } });
    d_watch.remember(in.part(0, std::max(block(), spectrum_watch::probe)));
    if (found.wanted) {
        reshape(*found.wanted);
        retrain();
    } else {
        conclude(found);
        reshape(opening_length(d_told));
    }
    // The credit bounds the time that is lost on what does not lock.
    if (kind != opening_kind::stream &&
        (found.progress == search_progress::locked ||
         (kind == opening_kind::pause && found.progress == search_progress::no_signal))) {
        found.work = 0;
    }
    d_schedule.record(found, position(), nominal_sps());
}

// The run also tunes the tracker's gains, which the real one then starts with.
size_t receiver::try_link(const link_solution& link, const input_view& in, size_t symbols)
{
    const double sps = link.design->sps;
    const int64_t origin = in.position + link.window.first;
    const int64_t end = origin + std::llround(static_cast<double>(symbols) * sps);
    const int64_t step =
        std::llround((d_told.max_latency ? equalizer_block : receiver_block) * sps);
    d_trial = std::make_unique<receiver_chain>(link.design);
    d_trial->start(link, origin, false);
    lock_machine lock;
    lock.acquire();
    // It stops before the tracker reaches the end, where the data may stop.
    const int64_t last =
        std::max(end - static_cast<int64_t>(d_trial->lookahead()), origin + step);
    for (int64_t reached = origin; reached < last && has_lock(lock.state());
         reached += step) {
        d_trial->equalizer().skip_output(d_trial->recover_until(in, reached, end, lock));
    }
    const auto& changes = lock.changes();
    const auto loss =
        std::find_if(changes.begin(), changes.end(), [](const lock_change& change) {
            return !has_lock(change.state);
        });
    const size_t held =
        !lock.format_confirmed()
            ? 0
            : (loss == changes.end() ? symbols : static_cast<size_t>(loss->symbol));
    if (held < symbols) {
        d_trial.reset();
    }
    return held;
}

void receiver::conclude(const finding& found)
{
    if (found.progress == search_progress::locked) {
        adopt(found);
        d_warnings = d_known && found.link->design == d_known->design ? d_warnings
                                                                      : found.warnings;
        d_lock.acquire();
    } else if (found.progress != search_progress::no_constellation) {
        if (found.progress == search_progress::no_signal ||
            found.progress == search_progress::no_clock) {
            stop_chain(lock_reason::given_up);
        }
    } else if (found.link && d_state != receiver_state::lost) {
        adopt(found);
    }
    // A search with little work, or on a scrap, knows no better than the one before it.
    const bool scrap =
        found.progress == search_progress::too_short && d_cause != waiting_cause;
    if (!found.cause.empty() && d_schedule.has_news() && !scrap) {
        set_cause(found.cause);
    }
    d_progress = scrap ? d_progress : found.progress;
    d_carriers = found.carriers ? found.carriers : d_carriers;
}

// The old chain has run ahead. What it has made until the new one starts stands in for
// zeros.
void receiver::succeed_chain(link_solution& link, const finding& found)
{
    const dual_view upcoming = d_chain->equalizer().upcoming(d_chain_symbols);
    const auto lead = static_cast<size_t>(std::max<int64_t>(
        d_chain->symbol_at(static_cast<double>(position() + link.window.first)) -
            d_chain_symbols,
        0));
    if (found.first_symbols && lead + equalizer_block <= upcoming.size()) {
        keep_arrangement(link, found.first_symbols->data(), upcoming.data() + lead);
    }
    const size_t bridged = std::min(lead, upcoming.size());
    copy_symbols(upcoming.data(), d_bridge.grow(bridged), bridged);
}

// Without lock, the chain runs as the receiver's best effort.
void receiver::adopt(const finding& found)
{
    link_solution link = *found.link;
    d_bridge.clear();
    if (d_running && d_told.tracked && !d_told.pilots) {
        succeed_chain(link, found);
    }
    stop_chain(lock_reason::acquired);
    const bool tried = d_trial && d_trial->design() == link.design;
    const bool kept = d_chain && d_chain->design() == link.design;
    if (tried) {
        d_chain = std::move(d_trial);
    } else if (!kept) {
        d_chain = std::make_unique<receiver_chain>(link.design);
    }
    d_origin = position() + link.window.first;
    d_chain->start(link, d_origin, tried || (kept && found.resumed));
    d_chain_symbols = 0;
    d_signal_end.reset();
    d_running = true;
    d_sps = link.design->sps;
    d_output->put_zeros(static_cast<size_t>(std::lround(
                            static_cast<double>(std::exchange(d_lead_in, 0)) / *d_sps)),
                        false);
}

// A burst is cut out with some room, and any input may go on a little beyond its signal.
void receiver::find_signal_end()
{
    if (!end_position() || d_signal_end) {
        return;
    }
    tracking_equalizer& equalizer = d_chain->equalizer();
    const receiver_design& design = *d_chain->design();
    const int64_t last = d_chain->symbol_at(static_cast<double>(*end_position()) -
                                            design.dispersion_reach * design.sps);
    const dual_view upcoming = equalizer.upcoming(d_chain_symbols);
    const auto left = static_cast<size_t>(std::max<int64_t>(last - d_chain_symbols, 0));
    if (left <= upcoming.size()) {
        // Pilots are not the format's points.
        d_signal_end =
            last - static_cast<int64_t>(d_told.pilots
                                            ? 0
                                            : stray_symbols(upcoming.part(0, left),
                                                            design,
                                                            equalizer.noise_levels()));
    }
}

void receiver::emit_symbols(const input_view& in, int64_t until)
{
    tracking_equalizer& equalizer = d_chain->equalizer();
    const int64_t chain_start = d_output->position() - d_chain_symbols;
    auto& [records, excerpts] = d_channel_log;
    const size_t old_records = records.size();
    const size_t old_excerpts = excerpts.size();
    equalizer.logger().set_log(d_logs_records ? &d_channel_log : nullptr,
                               d_logs_excerpts);
    const int64_t end = std::max(
        d_chain->recover_until(in, until, end_position(), d_lock), d_chain_symbols);
    const auto put_until = [&](int64_t symbol) {
        if (d_signal_end) {
            d_output->cut_at(chain_start + *d_signal_end);
        }
        const auto count =
            static_cast<size_t>(std::max<int64_t>(symbol - d_chain_symbols, 0));
        d_output->put(equalizer.output(d_chain_symbols, count),
                      count,
                      symbol == end && end_position() == until);
        d_chain_symbols += static_cast<int64_t>(count);
    };
    find_signal_end();
    const int64_t heard = d_edges.in_a_burst() && has_lock(d_lock.state())
                              ? std::min(end, d_signal_end.value_or(end))
                              : end;
    for (auto& changes = d_lock.changes();
         !changes.empty() && changes.front().symbol < heard;
         changes.pop_front()) {
        put_until(changes.front().symbol);
        apply(changes.front());
    }
    put_until(heard);
    if (heard < end) {
        apply({ receiver_state::searching, lock_reason::burst_ended, heard, heard });
        d_output->put_zeros(static_cast<size_t>(end - d_chain_symbols), false);
        d_chain_symbols = end;
    }
    const auto place = [&](channel_record& record) {
        record.symbol = d_output->place_of(chain_start + record.symbol, true);
    };
    for (size_t i = old_records; i < records.size(); ++i) {
        place(records[i]);
    }
    for (size_t i = old_excerpts; i < excerpts.size(); ++i) {
        place(excerpts[i].record);
    }
}

// It looks ahead, so that the search begins before the signal does.
bool receiver::notices_change(const dual_view& in)
{
    const size_t length = std::max(block(), spectrum_watch::probe);
    const auto reach = static_cast<int64_t>(block() + d_lookahead);
    const bool cut = end_position() && position() + reach > *end_position();
    if (position() < d_next_look || cut || d_schedule.has_news()) {
        return false;
    }
    d_next_look = position() + std::llround(look_interval * nominal_sps());
    return d_watch.differs(in.part(reach - static_cast<int64_t>(length), length));
}

void receiver::run(const dual_view& in)
{
    d_revision += 1;
    if (payload_stream* payload = d_output->payload()) {
        payload->forget_events(ready());
    }
    d_block_start = d_output->position();
    const int64_t end = position() + static_cast<int64_t>(in.size());
    const int64_t first = d_running ? std::clamp(d_origin, position(), end) : end;
    // Noise that has been cut off a signal comes out as zeros once the rate is known.
    constexpr int64_t longest_lead_in = 1 << 22;
    if (!d_sps) {
        d_lead_in =
            end_position() ? std::min(d_lead_in + end - position(), longest_lead_in) : 0;
    } else if (first > position()) {
        d_zeros_due += static_cast<double>(first - position()) / *d_sps;
        const auto count = static_cast<size_t>(std::max(d_zeros_due, 0.0));
        d_zeros_due -= static_cast<double>(count);
        const size_t bridged = std::min(count, d_bridge.size());
        d_output->put(d_bridge.data(), bridged, false);
        d_bridge.drop(bridged);
        d_output->put_zeros(count - bridged, end_position() == first);
    }
    if (first < end) {
        emit_symbols({ in, position(), end_position() ? nullptr : d_ahead.get() }, end);
    }
    const double symbols = static_cast<double>(in.size()) / nominal_sps();
    d_elapsed_symbols += symbols;
    d_schedule.pass(symbols);
    if (has_lock(d_state) || has_lock(d_lock.state()) || !d_conflict.empty()) {
        return;
    }
    if (notices_change(in)) {
        d_schedule.note_news(end);
    }
    // The search comes before the block in which it is due.
    if (d_schedule.due(end + static_cast<int64_t>(block()) - 1)) {
        retrain();
    }
}

// A tag keeps its place against X. One on a pilot, or on a symbol that never comes out,
// goes to the next that does.
size_t receiver::place_of(size_t offset, size_t n, size_t emitted) const
{
    const auto symbols = static_cast<size_t>(d_output->position() - d_block_start);
    const int64_t place =
        d_output->place_of(d_block_start + static_cast<int64_t>(offset * symbols / n));
    return static_cast<size_t>(std::max<int64_t>(
        place - d_output->emitted() + static_cast<int64_t>(emitted), 0));
}

std::optional<frame_event> receiver::take_event(size_t n)
{
    payload_stream* payload = d_output->payload();
    return payload != nullptr ? payload->take_event(n, ready()) : std::nullopt;
}

receiver_snapshot receiver::snapshot()
{
    receiver_snapshot now{ d_told,
                           has_lock(d_state),
                           d_cause,
                           d_warnings,
                           d_progress > search_progress::no_clock };
    now.carriers = d_carriers;
    if (d_running) {
        const carrier_tracker& tracker = d_chain->equalizer().tracker();
        now.link = d_chain->solution();
        now.link->design = std::make_shared<receiver_design>(*now.link->design);
        now.tracked = d_chain->estimate();
        // Past the end of the input, the tracker's offset is no longer the signal's.
        const double followed = now.locked ? now.tracked.frequency_offset : 0;
        const sampler& front = d_chain->front_end();
        now.link->equalizer.carrier.frequency =
            front.carrier().at(
                static_cast<double>(d_chain_symbols - front.next_symbol())) +
            (std::isfinite(followed) ? followed : 0);
        now.noise = d_chain->equalizer().noise();
        now.channel = tracker.channel();
        now.gain = tracker.gain();
    }
    if (const payload_stream* payload = d_output->payload()) {
        const payload_extractor& frames = payload->extractor();
        pilot_status& pilots = now.pilots.emplace();
        pilots.frames = frames.frames();
        pilots.lost_frames = frames.lost_frames();
        pilots.slips =
            d_earlier_slips + (d_running ? d_chain->equalizer().tracker().slips() : 0);
        for (const double snr_db : frames.pilot_snr_db()) {
            pilots.snr_db.push_back(measured(snr_db));
        }
        if (const auto& layout = payload->layout()) {
            pilots.scale = layout->scale;
            pilots.y_delay =
                layout->sent_delay() + d_chain->design()->settings.wiring.y_delay;
        }
    }
    return now;
}

} // namespace gr::poltrack::dsp
