// SPDX-License-Identifier: GPL-3.0-or-later

// The lock machine on evidence alone, and the search without a receiver around it.

#include "dsp/modem/formats.h"
#include "dsp/receiver/lock_machine.h"
#include "dsp/receiver/search_schedule.h"
#include "dsp/stages/pulse_shaper.h"
#include "support.h"

#include <random>

namespace gr::poltrack::dsp::testing {
BOOST_AUTO_TEST_SUITE(lock_verdicts)

constexpr int64_t block = 160;
using pilot_state = lock_evidence::pilot_state;

struct driven_machine : lock_machine {
    driven_machine() { acquire(); }

    receiver_state after(int blocks,
                         double points,
                         bool moments = true,
                         std::optional<pilot_state> pilots = {})
    {
        for (int i = 0; i < blocks; ++i, symbol += block) {
            observe({ symbol, symbol + block, points, moments, pilots });
        }
        return state();
    }

    int64_t symbol = 0;
};

BOOST_FIXTURE_TEST_CASE(three_bad_blocks_end_lock_from_the_last_good_one, driven_machine)
{
    BOOST_CHECK(after(5, 50) == receiver_state::locked);
    BOOST_CHECK(after(2, -20) == receiver_state::doubting);
    BOOST_CHECK(after(1, -20) == receiver_state::lost);
    BOOST_CHECK(changes().back().reason == lock_reason::points_scattered);
    BOOST_CHECK_EQUAL(changes().back().symbol, 5 * block);
    BOOST_CHECK_EQUAL(changes().back().noticed, 8 * block);
    BOOST_CHECK(after(2, 50) == receiver_state::lost);
    BOOST_CHECK(after(1, 50) == receiver_state::locked);
}

BOOST_FIXTURE_TEST_CASE(doubt_passes_and_two_hopeless_blocks_suffice, driven_machine)
{
    BOOST_CHECK(after(2, -20) == receiver_state::doubting);
    BOOST_CHECK(after(2, 50) == receiver_state::locked);
    BOOST_CHECK(after(1, -500) == receiver_state::doubting);
    BOOST_CHECK(after(1, std::nan("")) == receiver_state::lost);
}

BOOST_FIXTURE_TEST_CASE(a_jump_of_the_timing_overrules_the_points, driven_machine)
{
    after(5, 50);
    for (int i = 0; i < 2; ++i, symbol += block) {
        observe({ symbol, symbol + block, 50, true, {}, true });
    }
    BOOST_CHECK(state() == receiver_state::lost);
    BOOST_CHECK(changes().back().reason == lock_reason::timing_jumped);
    BOOST_CHECK_EQUAL(changes().back().symbol, 5 * block);
}

BOOST_FIXTURE_TEST_CASE(moments_overrule_the_points_after_a_while, driven_machine)
{
    BOOST_CHECK(after(60, 50, false) == receiver_state::locked);
    BOOST_CHECK(!format_confirmed());
    after(1, 50);
    BOOST_CHECK(after(8, 50, false) == receiver_state::locked);
    BOOST_CHECK(after(3, 50, false) == receiver_state::lost);
    BOOST_CHECK(changes().back().reason == lock_reason::moments_differ);
    BOOST_CHECK_EQUAL(changes().back().symbol, 61 * block);
    BOOST_CHECK(after(20, 50, false) == receiver_state::lost);
}

BOOST_FIXTURE_TEST_CASE(pilots_alone_count_where_there_are_any, driven_machine)
{
    BOOST_CHECK(after(10, -500, false, pilot_state::present) == receiver_state::locked);
    BOOST_CHECK(after(4, 50, true, pilot_state::doubtful) == receiver_state::locked);
    BOOST_CHECK(after(3, 50, true, pilot_state::missing) == receiver_state::lost);
    BOOST_CHECK(changes().back().reason == lock_reason::pilots_missing);
    BOOST_CHECK_EQUAL(changes().back().symbol, 10 * block);
}

BOOST_FIXTURE_TEST_CASE(no_evidence_gives_lock_without_a_search, driven_machine)
{
    stop(lock_reason::gap);
    BOOST_CHECK(after(100, 50) == receiver_state::searching);
    BOOST_CHECK_EQUAL(changes().size(), 1U);
}

BOOST_FIXTURE_TEST_CASE(changes_come_in_order_on_any_evidence, driven_machine)
{
    std::mt19937 random(0);
    for (int i = 0; i < 5000; ++i) {
        after(1, static_cast<double>(random() % 41) - 19, random() % 50 != 0);
    }
    BOOST_CHECK_GT(changes().size(), 100U);
    BOOST_CHECK(std::is_sorted(
        changes().begin(),
        changes().end(),
        [](const lock_change& a, const lock_change& b) { return a.symbol < b.symbol; }));
}

BOOST_AUTO_TEST_SUITE_END()
BOOST_AUTO_TEST_SUITE(searches)

BOOST_AUTO_TEST_CASE(an_agenda_takes_the_cheapest_step_until_its_budget_is_spent)
{
    agenda steps(2.5);
    std::string taken;
    const auto step = [&](char name) {
        return [&, name] {
            taken += name;
            steps.spend(1, 1e9);
        };
    };
    steps.add(2, step('c'));
    steps.add(3, step('d'));
    steps.add(1, [&] {
        steps.add(0.5, step('b'));
        steps.add(0, step('a'));
    });
    steps.run();
    BOOST_CHECK_EQUAL(taken, "abc");
}

//! 16-QAM at 1 MBd and 3 MS/s, and a search whose trials the test decides.
struct searched_signal {
    searched_signal()
    {
        const constellation::sptr format = named_format("16qam");
        std::mt19937 random(1);
        dual_record symbols(6000);
        for (size_t k = 0; k < symbols.size(); ++k) {
            const point sent = (*format)[random() % format->size()];
            symbols.data().x[k] = 0.6F * sent[0] + 0.8F * sent[1];
            symbols.data().y[k] = 0.8F * sent[0] - 0.6F * sent[1];
        }
        pulse_shaper shaper(pulse_bank(1, 3, 0.25, 0));
        shaper.push(symbols.data(), symbols.size());
        shaper.finish();
        samples = dual_record(shaper.ready());
        shaper.pop(samples.data(), samples.size());
        told.sample_rate = 3e6;
    }

    finding
    run(const link_solution* known = nullptr, double budget = 0.3, bool holds = true)
    {
        return search({ told,
                        samples.view(),
                        false,
                        true,
                        opening_kind::stream,
                        known,
                        budget,
                        0,
                        [=](const link_solution&, size_t symbols) {
                            return holds ? symbols : 0;
                        } });
    }

    dual_record samples;
    receiver_settings told;
};

BOOST_FIXTURE_TEST_CASE(what_is_told_or_known_only_saves_work, searched_signal)
{
    const finding untold = run();
    BOOST_REQUIRE(untold.progress == search_progress::locked);
    const link_settings& found = untold.link->design->settings;
    BOOST_CHECK_EQUAL(found.format->name(), "pm-16qam");
    BOOST_CHECK_CLOSE(found.symbol_rate, 1e6, 0.01);
    BOOST_CHECK_CLOSE(found.rolloff, 0.25, 20);

    const finding resumed = run(&*untold.link);
    BOOST_CHECK(resumed.resumed);
    BOOST_CHECK_LT(resumed.work, untold.work / 20);

    told = { told.options(), found.format, 1e6, 0.25, 0.0 };
    const finding given = run();
    BOOST_CHECK(given.progress == search_progress::locked);
    BOOST_CHECK_LT(given.work, untold.work);
}

BOOST_FIXTURE_TEST_CASE(a_failed_trial_refuses_a_lock_within_the_budget, searched_signal)
{
    const finding found = run(nullptr, 0.15, false);
    BOOST_CHECK(found.progress == search_progress::no_constellation);
    BOOST_CHECK(found.cause.find("lock does not hold") != std::string::npos);
    BOOST_CHECK_LT(found.work, 0.25);
}

BOOST_AUTO_TEST_CASE(news_gets_a_search_after_many_failures_and_later_one_again)
{
    search_schedule schedule;
    schedule.restart();
    finding failure;
    failure.progress = search_progress::no_constellation;
    int searches = 0;
    for (; schedule.note_news(0), schedule.budget() >= least_search_budget; ++searches) {
        failure.work = schedule.budget() + schedule.diagnosis_budget();
        schedule.record(failure, 0, 1);
    }
    BOOST_CHECK_GE(searches, 8);
    BOOST_CHECK_LE(searches, 20);
    schedule.pass(1e6);
    BOOST_CHECK_GE(schedule.budget(), least_search_budget);
}

BOOST_AUTO_TEST_CASE(searches_without_a_clock_take_a_bounded_share_of_a_long_stream)
{
    constexpr int64_t symbols = 1'000'000'000;
    constexpr int64_t step = 4000;
    search_schedule schedule;
    schedule.restart();
    schedule.note_news(0);
    finding failure;
    failure.progress = search_progress::no_clock;
    failure.work = 0.2;
    double work = 0;
    for (int64_t position = 0; position < symbols; position += step) {
        schedule.pass(step);
        if (schedule.due(position)) {
            schedule.record(failure, position, 1);
            work += failure.work;
        }
    }
    BOOST_CHECK_CLOSE(work / symbols, 2e-8, 20);
}

BOOST_AUTO_TEST_SUITE_END()
} // namespace gr::poltrack::dsp::testing
