// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace gr::poltrack::dsp {

//! What a generator is for. One seed gives each purpose an unrelated stream.
enum class stream : uint64_t { symbols = 1, drift, noise, start, sync_word, pilots };

//! SplitMix64 (Steele, Lea and Flood): the same numbers with every compiler and library.
class random_bits
{
public:
    random_bits(uint64_t seed, stream purpose)
        : d_state(mix(mix(seed) + static_cast<uint64_t>(purpose)))
    {
    }

    uint64_t operator()() { return mix(d_state += 0x9E3779B97F4A7C15U); }

    //! Uniform on (0, 1).
    double uniform() { return (static_cast<double>((*this)() >> 12U) + 0.5) * 0x1p-52; }

private:
    static uint64_t mix(uint64_t z)
    {
        z = (z ^ (z >> 30U)) * 0xBF58476D1CE4E5B9U;
        z = (z ^ (z >> 27U)) * 0x94D049BB133111EBU;
        return z ^ (z >> 31U);
    }

    uint64_t d_state;
};

//! Sixteen xoshiro128+ generators (Blackman and Vigna), whatever the CPU's vector width.
struct gaussian_state {
    static constexpr size_t lanes = 16;

    gaussian_state(uint64_t seed, stream purpose)
    {
        random_bits bits(seed, purpose);
        for (uint32_t& word : words) {
            word = static_cast<uint32_t>(bits() >> 32U);
        }
    }

    alignas(64) std::array<uint32_t, 4 * lanes> words{};
};

} // namespace gr::poltrack::dsp
