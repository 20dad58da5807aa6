// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/acquisition/blind_level.h"

#include "dsp/acquisition/fit_review.h"
#include "dsp/acquisition/opening.h"
#include "dsp/acquisition/receiver_settings.h"
#include "dsp/estimate/band_spectrum.h"

#include <set>

namespace gr::poltrack::dsp {

//! Runs the receiver from a solution over up to so many symbols. Returns for how many of
//! them it had lock with the tracker's consent, which is all if it never lost it.
using trial_run = std::function<size_t(const link_solution&, size_t symbols)>;

//! How far a search came.
enum class search_progress {
    postponed,
    no_signal,
    too_short,
    no_clock,
    no_constellation,
    locked
};

constexpr double no_score = -1e30;

//! The best that a search has found so far.
struct search_result {
    search_progress progress = search_progress::too_short;
    std::optional<link_solution> link{}; //!< without lock, its best effort
    double score = no_score;
    bool resumed = false; //!< whether it is the last link again, in the same polarization
    std::string objection{}; //!< to a lock that was refused
    std::vector<std::string> warnings{};
    //! The first block of a lock, as its fit recovered it, where that is at hand.
    std::optional<dual_buffer<equalizer_block>> first_symbols{};
    bool provisional = false; //!< whether the lock awaits a fit of another stretch
};

/*!
 * Takes hypotheses from a waveform to lock. Each step adds those that it gives cause for
 * to the agenda:
 *
 *   waveform -> window -> front end and clock -> start -> format -> fit -> review ->
 * trial
 *
 * The score of a fit is its likelihood, less what its parameters can gain by chance. The
 * search ends at the first lock that leaves nothing to explain.
 */
class link_search
{
public:
    link_search(const receiver_settings& told,
                opening& samples,
                agenda& steps,
                trial_run trial);

    //! The link as it last held, with less and less of it taken as known.
    void resume(link_solution known, bool after_gap);

    //! A waveform, whose format is null if it is open. The spectrum must outlive the
    //! search.
    void consider(double price, link_settings waveform, const band_spectrum& spectrum);

    //! An opening that is one burst, if it is too short for all that a link may have.
    //! What was not told is taken from the last link, if there was one.
    void consider_burst(const link_solution* known);

    bool is_in_the_channel_of(const link_solution& known);

    const search_result& result() const { return d_result; }

private:
    struct hypothesis {
        link_solution link;
        bool format_pending = false; //!< whether the design's format only stands in
        bool other_skews =
            false; //!< whether the range of the skews goes against the rule
        std::optional<int> branch{}; //!< of the DGD, once it is chosen
        int revisions = 0;           //!< of the format
        bool trimmed = false;        //!< whether its window comes from another fit
        bool rival = false;          //!< of a lock that has been found
        bool successor = false;      //!< of a provisional lock, whatever their scores
    };

    //! A blind start sees the sizes of the symbols, and so needs a steady level.
    struct window_record {
        explicit window_record(dual_record samples)
            : plain(std::move(samples)), steady(levelled(plain))
        {
        }

        dual_record plain;
        dual_record steady;
    };
    using shared_record = std::shared_ptr<const window_record>;

    std::shared_ptr<receiver_design> design_of(link_settings settings);
    hypothesis with_format(hypothesis base, const std::string& format);
    std::optional<hypothesis>
    fresh(link_settings settings, size_t symbols, int64_t first = 0);
    link_fitter fitter_of(const link_solution& link);
    void try_burst(const link_settings& settings);
    void skip_silence(fitted_link& fitted);
    void reach(search_progress progress);
    void object(double score, std::string objection);

    void add_tuning(double price, const std::optional<hypothesis>& next);
    void tune(hypothesis tried);
    void add_other_windows(const hypothesis& tried, bool doubts_skews);
    void start(hypothesis tried, const shared_record& samples);
    void fit(hypothesis tried, const shared_record& samples);
    void
    revise(const hypothesis& tried, const fitted_link& fitted, const fit_review& verdict);
    void resume_at(link_solution known, known_part part, int64_t first, bool may_move);
    void look_for_frame(hypothesis tried, double score);
    void judge(hypothesis tried, const fitted_link& fitted);
    void add_stretch(double price, const hypothesis& tried, size_t first, size_t end);
    void accept(const hypothesis& tried,
                fitted_link fitted,
                std::vector<std::string> warnings);
    void extend_back(hypothesis tried, link_solution link);
    void add_mirror_images(const hypothesis& locked);

    const receiver_settings& d_told;
    opening& d_opening;
    agenda& d_agenda;
    trial_run d_trial;
    const band_spectrum* d_spectrum = nullptr;
    std::map<std::string, std::pair<constellation::sptr, density_ladder>> d_formats;
    std::set<std::string> d_tuned;               // what has been tuned, in words
    std::map<std::string, double> d_best_starts; // for each format, window and carrier
    search_result d_result;
    double d_objection_score = 0;
};

} // namespace gr::poltrack::dsp
