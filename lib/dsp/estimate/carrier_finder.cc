// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/estimate/carrier_finder.h"

#include "dsp/estimate/cyclic_spectrum.h"
#include "dsp/estimate/valley_tree.h"

namespace gr::poltrack::dsp {
namespace {

constexpr size_t longest_survey = 1U << 21U; // samples

// So many symbols of the narrowest band show its clock.
constexpr double clock_symbols = 50000;

// Of the parts that are more than one band, so many are searched for a clock.
constexpr int most_joined_parts = 8;

// A pattern's spectrum has a line for each of its symbols, and any two lines correlate.
// So a part with fewer lines would show a clock whether it is a carrier or not.
constexpr double fewest_lines = 400;

// Bands whose widths differ by a smaller share may have one symbol rate.
constexpr double like_width = 0.1;

bool are_alike(const band& a, const band& b)
{
    return std::abs(a.width / b.width - 1) < like_width;
}

bool holds(const band& signal, double frequency)
{
    return std::abs(std::remainder(frequency - signal.centre, 1.0)) < signal.width / 2;
}

//! Takes from a valley tree the smallest parts that have a symbol clock.
class part_chooser
{
public:
    part_chooser(const valley_tree& tree, cyclic_spectrum& clocks, double longest_delay)
        : d_tree(tree),
          d_clocks(clocks),
          d_longest_delay(longest_delay),
          d_has_clock(tree.parts().size())
    {
        // Halves come after their whole.
        for (size_t i = d_has_clock.size(); i-- > 0;) {
            const size_t lower = tree.parts()[i].lower;
            d_has_clock[i] = lower != 0 ? d_has_clock[lower] || d_has_clock[lower + 1]
                                        : shows_clock(i);
        }
    }

    //! Appends the bands of a part. Returns whether any has a clock.
    bool choose(size_t index, std::vector<carrier_band>& chosen)
    {
        const size_t lower = d_tree.parts()[index].lower;
        const bool may_search = lower != 0 && !d_has_clock[index] && d_joined-- > 0;
        const bool clocked =
            lower == 0 ? d_has_clock[index] : may_search && shows_clock(index);
        if (lower != 0 && !clocked && (d_has_clock[index] || may_search)) {
            std::vector<carrier_band> halves;
            const bool in_lower = choose(lower, halves);
            if (choose(lower + 1, halves) || in_lower) {
                chosen.insert(chosen.end(), halves.begin(), halves.end());
                return true;
            }
        }
        if (auto whole = d_tree.band_of(d_tree.parts()[index])) {
            whole->clocked = clocked;
            chosen.push_back(*whole);
        }
        return clocked;
    }

private:
    bool shows_clock(size_t index)
    {
        const auto signal = d_tree.band_of(d_tree.parts()[index]);
        if (!signal || d_clocks.period_within(shortest_pattern / signal->width,
                                              fewest_lines / signal->width)) {
            return false;
        }
        for (const double reach : { short_reach, 1.0 }) {
            for (const double cut : { narrow_cut, finest_cut, wide_cut }) {
                if (d_clocks.is_plain({ signal->centre,
                                        signal->width,
                                        cut,
                                        reach * d_longest_delay * signal->width,
                                        std::nullopt })) {
                    return true;
                }
            }
        }
        return false;
    }

    const valley_tree& d_tree;
    cyclic_spectrum& d_clocks;
    double d_longest_delay;
    std::vector<bool> d_has_clock; // in any part that is not cut further
    int d_joined = most_joined_parts;
};

//! Whether it is only a piece of another band, or a hump of noise.
bool is_stray(const carrier_band& doubted, const std::vector<carrier_band>& all)
{
    constexpr double stray_power = 0.1; // of the weakest carrier's
    constexpr double with_skirts = 1.3; // times a band's width
    bool outweighed = !doubted.clocked && all.size() > 1;
    for (const carrier_band& other : all) {
        if (!doubted.clocked && other.clocked &&
            holds({ other.centre, with_skirts * other.width }, doubted.centre)) {
            return true;
        }
        outweighed =
            outweighed && (!other.clocked || doubted.level * doubted.width <
                                                 stray_power * other.level * other.width);
    }
    return outweighed;
}

//! Whether the receiver's I/Q mismatch has made it of a stronger one.
bool is_image(const carrier_band& doubted,
              const std::vector<carrier_band>& all,
              const cyclic_spectrum& bins)
{
    constexpr double image_level = 0.1;
    constexpr double image_likeness = 0.2;
    return std::any_of(all.begin(), all.end(), [&](const carrier_band& other) {
        return doubted.level < image_level * other.level &&
               holds(doubted, -other.centre) &&
               bins.likeness_to_image(doubted) > image_likeness;
    });
}

} // namespace

carrier_survey
find_carriers(const dual_view& samples, size_t inputs, double longest_delay)
{
    const dual_view surveyed = samples.part(0, std::min(samples.size(), longest_survey));
    const valley_tree tree(surveyed);
    std::vector<carrier_band> bands;
    double narrowest = 1;
    for (const valley_tree::part& part : tree.parts()) {
        if (const auto found = part.lower == 0 ? tree.band_of(part) : std::nullopt) {
            bands.push_back(*found);
            narrowest = std::min(narrowest, found->width);
        }
    }
    if (bands.size() < 2) {
        return { bands };
    }
    const dual_view used = surveyed.part(
        0, std::min(surveyed.size(), static_cast<size_t>(clock_symbols / narrowest)));
    const band_spectrum spectrum(used, 1, band{ 0, narrowest });
    cyclic_spectrum clocks(used, inputs, spectrum);
    bands.clear();
    part_chooser(tree, clocks, longest_delay).choose(0, bands);

    carrier_survey survey{ {}, clocks.work() };
    std::copy_if(bands.begin(),
                 bands.end(),
                 std::back_inserter(survey.carriers),
                 [&](const carrier_band& one) {
                     return !is_stray(one, bands) && !is_image(one, bands, clocks) &&
                            !(spectrum.real() && one.centre < -one.width / 4);
                 });
    std::sort(survey.carriers.begin(),
              survey.carriers.end(),
              [](const band& a, const band& b) { return a.centre < b.centre; });
    return survey;
}

std::optional<size_t> chosen_carrier(const std::vector<carrier_band>& carriers,
                                     std::optional<double> near)
{
    constexpr double as_strong = 0.25;
    double strongest = 0;
    for (const carrier_band& one : carriers) {
        strongest = std::max(strongest, one.clocked ? one.level : 0);
    }
    std::optional<size_t> best;
    for (size_t i = 0; i < carriers.size(); ++i) {
        const carrier_band& one = carriers[i];
        if (one.clocked &&
            (near ? holds(one, *near) : one.level >= as_strong * strongest) &&
            (!best || std::abs(one.centre) < std::abs(carriers[*best].centre))) {
            best = i;
        }
    }
    return best;
}

double opposite_level(const std::vector<carrier_band>& carriers, size_t index)
{
    const carrier_band& own = carriers.at(index);
    double level = 0;
    for (const carrier_band& other : carriers) {
        if (!holds(own, 0) &&
            holds({ other.centre, other.width + own.width / 2 }, -own.centre)) {
            level = std::max(level, other.level / own.level);
        }
    }
    return level;
}

std::vector<band> mirrors_of(const std::vector<carrier_band>& carriers, double frequency)
{
    const auto own = std::find_if(carriers.begin(), carriers.end(), [&](const band& one) {
        return holds(one, frequency);
    });
    if (own == carriers.end()) {
        return {};
    }
    // A transmitter's subcarriers are a run, whose spacing is less than so many widths.
    constexpr double widest_spacing = 1.5;
    const auto adjoin = [](const band& lower, const band& upper) {
        return upper.centre - lower.centre <
               widest_spacing * std::max(lower.width, upper.width);
    };
    auto first = own;
    auto last = own;
    while (first != carriers.begin() && adjoin(first[-1], *first)) {
        --first;
    }
    while (last + 1 != carriers.end() && adjoin(*last, last[1])) {
        ++last;
    }
    // The laser lies in the middle of that run, or of all, or else near zero.
    std::vector<band> mirrors;
    for (const double laser : { (first->centre + last->centre) / 2,
                                (carriers.front().centre + carriers.back().centre) / 2,
                                0.0 }) {
        const double place = 2 * laser - own->centre;
        const auto is_there = [&](const band& one) {
            return holds(one, place) && are_alike(one, *own) && !holds(one, frequency);
        };
        const auto found = std::find_if(carriers.begin(), carriers.end(), is_there);
        if (found != carriers.end() &&
            std::none_of(mirrors.begin(), mirrors.end(), is_there)) {
            mirrors.push_back(*found);
        }
    }
    return mirrors;
}

} // namespace gr::poltrack::dsp
