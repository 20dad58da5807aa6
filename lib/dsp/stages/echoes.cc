// SPDX-License-Identifier: GPL-3.0-or-later

#include "dsp/stages/echoes.h"

#include "dsp/stages/rates.h"

namespace gr::poltrack::dsp {

echo_response::echo_response(const std::vector<echo>& echoes, double sample_rate)
{
    constexpr double farthest_symbols = 1000; // at the most samples a symbol
    constexpr double strongest_db = 20;
    const std::array<std::string, field + 1> places{ "XI", "XQ", "YI", "YQ", "" };
    const double farthest = farthest_symbols * most_samples_a_symbol / sample_rate;
    for (const echo& given : echoes) {
        check_range("each delay in echoes", given.delay, -farthest, farthest);
        check_range("each level in echoes",
                    given.level_db,
                    -std::numeric_limits<double>::infinity(),
                    strongest_db);
        check_range("each phase in echoes", given.phase_deg, -360.0, 360.0);
        const auto place = static_cast<size_t>(
            std::find(places.begin(), places.end(), given.tributary) - places.begin());
        if (place > field) {
            reject("each tributary in echoes", "XI, XQ, YI or YQ", given.tributary);
        }
        if (place < field && std::remainder(given.phase_deg, 180.0) != 0) {
            reject("each phase in echoes",
                   "0 or 180 in a tributary, which is a real signal",
                   given.phase_deg);
        }
        d_paths[place].push_back({ given.delay * sample_rate,
                                   std::polar(std::pow(10, given.level_db / 20),
                                              given.phase_deg * pi / 180) });
    }
}

std::array<sample, 4> echo_response::at(double frequency) const
{
    const auto response = [&](size_t place) {
        std::complex<double> sum = 1;
        for (const path& each : d_paths[place]) {
            sum += each.gain * std::polar(1.0, -2 * pi * frequency * each.delay);
        }
        return sample(sum);
    };
    const sample common = response(field);
    return { common * response(0),
             common * response(1),
             common * response(2),
             common * response(3) };
}

double echo_response::reach() const
{
    std::array<double, field + 1> farthest{};
    for (size_t place = 0; place <= field; ++place) {
        for (const path& each : d_paths[place]) {
            farthest[place] = std::max(farthest[place], std::abs(each.delay));
        }
    }
    return farthest[field] +
           *std::max_element(farthest.begin(), farthest.begin() + field);
}

} // namespace gr::poltrack::dsp
