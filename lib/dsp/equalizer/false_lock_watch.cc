// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/equalizer/false_lock_watch.h"

#include "dsp/core/pauli.h"

namespace gr::poltrack::dsp {
namespace {

// Denser formats have no turn that fits much better than any other.
constexpr size_t most_ring_points = 64;
constexpr int turn_steps = 120; // in a quarter of a turn
// Points coincide within this share of their spacing.
constexpr double coinciding = 0.25;
// A turn is a rival if so large a share of the points coincide, and a symmetry if all do.
constexpr double rival_share = 0.33;
constexpr double symmetry_share = 0.97;
// In nats. The sums stop at twice this, so that a lock that comes right is soon believed.
constexpr double plausible_evidence = 14;

std::vector<double> coinciding_shares(const density_ladder& format)
{
    const double width = coinciding * format.spacing();
    std::vector<double> shares(turn_steps + 2);
    std::vector<sample> turns(shares.size());
    for (size_t step = 0; step < turns.size(); ++step) {
        turns[step] = unit_phasor(pi / 2 * static_cast<double>(step) / turn_steps);
    }
    for (const auto& [from, probability] : format.points()) {
        for (const weighted_point& to : format.points()) {
            if (std::abs(std::abs(from) - std::abs(to.value)) > 2 * width) {
                continue;
            }
            for (size_t step = 0; step < shares.size(); ++step) {
                const double distance =
                    std::norm(from * turns[step] - to.value) / (width * width);
                shares[step] += probability * std::exp(-distance);
            }
        }
    }
    return shares;
}

} // namespace

false_lock_watch::false_lock_watch(const density_ladder& format)
{
    if (format.points().size() > most_ring_points) {
        return;
    }
    const std::vector<double> shares = coinciding_shares(format);
    for (size_t step = 1; step + 1 < shares.size(); ++step) {
        const double share = shares[step] / shares[0];
        if (shares[step] > shares[step - 1] && shares[step] >= shares[step + 1] &&
            share > rival_share && share < symmetry_share) {
            d_rivals.push_back(
                { unit_phasor(-pi / 2 * static_cast<double>(step) / turn_steps) });
        }
    }
}

void false_lock_watch::start()
{
    for (rival& one : d_rivals) {
        one.evidence = {};
    }
}

double false_lock_watch::observe(size_t polarization,
                                 const symbol_density& density,
                                 const sample* symbols,
                                 size_t n,
                                 double contrast)
{
    double greatest = 0;
    for (auto& [turn, evidence] : d_rivals) {
        const double ratio =
            density.evaluate(symbols, turn, nullptr, n).contrast - contrast;
        evidence[polarization] =
            std::clamp(evidence[polarization] + ratio, 0.0, 2 * plausible_evidence);
        greatest = std::max(greatest, evidence[polarization]);
    }
    return plausible_evidence - greatest;
}

} // namespace gr::poltrack::dsp
