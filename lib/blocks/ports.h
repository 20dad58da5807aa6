// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/modem/polarizations.h"

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
#include <gnuradio/io_signature.h>
#include <gnuradio/types.h>

#include <algorithm>
#include <mutex>

namespace gr::poltrack {

using guard = std::lock_guard<std::mutex>;

//! Other sample rates are normalized or emulated, and their seconds are not a clock's.
inline bool is_live_rate(double sample_rate)
{
    constexpr double slowest = 100;
    constexpr double fastest = 1e9;
    return sample_rate >= slowest && sample_rate <= fastest;
}

inline io_signature::sptr complex_ports(int count)
{
    return io_signature::make(count, count, sizeof(gr_complex));
}

//! A port for each polarization. Throws unless there are one or two.
inline io_signature::sptr signal_ports(int64_t polarizations)
{
    return complex_ports(static_cast<int>(dsp::check_polarizations(polarizations)));
}

//! The inputs of a block that has one or two. A single polarization runs as two equal
//! ones.
inline dsp::dual_in first_and_last(const gr_vector_const_void_star& items)
{
    return { static_cast<const gr_complex*>(items.front()),
             static_cast<const gr_complex*>(items.back()) };
}

//! Null if the port is not connected.
template <typename Item>
Item* optional_output(const gr_vector_void_star& items, size_t port)
{
    return port < items.size() ? static_cast<Item*>(items[port]) : nullptr;
}

inline dsp::dual_out dual_output(const gr_vector_void_star& items, size_t first = 0)
{
    return { optional_output<gr_complex>(items, first),
             optional_output<gr_complex>(items, first + 1) };
}

//! Y is left out if there is one port.
inline void copy_to_ports(dsp::dual_in from, const gr_vector_void_star& items, size_t n)
{
    for (size_t port = 0; port < items.size(); ++port) {
        std::copy_n(from[port], n, static_cast<gr_complex*>(items[port]));
    }
}

//! Room for the Y that a kernel writes, in a block that has only X.
class spare_y
{
public:
    //! Leaves two polarizations as they are.
    dsp::dual_out completed(dsp::dual_out out, size_t polarizations, size_t n)
    {
        if (polarizations == 1) {
            d_samples.resize(std::max(n, d_samples.size()));
            out.y = d_samples.data();
        }
        return out;
    }

private:
    std::vector<gr_complex> d_samples;
};

inline int items_waiting(const block& owner, int port)
{
    const buffer_reader_sptr input = owner.detail()->input(port);
    const thread::scoped_lock lock(*input->mutex());
    return input->items_available();
}

/*!
 * Whether an input has ended and is all read. A block that then asks for nothing in
 * forecast() gets more turns, to put out what it holds.
 */
inline bool input_ended(const block& owner)
{
    for (int port = 0; port < owner.detail()->ninputs(); ++port) {
        const buffer_reader_sptr input = owner.detail()->input(port);
        const thread::scoped_lock lock(*input->mutex());
        if (input->done() && input->items_available() == 0) {
            return true;
        }
    }
    return false;
}

struct port_tag {
    unsigned port;
    tag_t tag;

    bool operator<(const port_tag& other) const { return tag.offset < other.tag.offset; }
};

//! The tags on the next n samples of inputs X and Y, by offset as input 0 counts it.
inline std::vector<port_tag> tags_on_pair(block& owner, size_t n)
{
    std::vector<port_tag> all;
    std::vector<tag_t> tags;
    for (int port = 0; port < std::min(owner.detail()->ninputs(), 2); ++port) {
        const uint64_t first = owner.nitems_read(port);
        owner.detail()->get_tags_in_range(
            tags, port, first, first + n, owner.unique_id());
        for (tag_t& tag : tags) {
            tag.offset += owner.nitems_read(0) - first;
            all.push_back({ static_cast<unsigned>(port), tag });
        }
    }
    std::stable_sort(all.begin(), all.end());
    return all;
}

//! Changes one field of a kernel's settings, through its checks.
template <typename Kernel, typename Settings, typename Value>
void reconfigure(std::mutex& mutex, Kernel& kernel, Value Settings::*field, Value value)
{
    const guard lock(mutex);
    Settings settings = kernel.settings();
    settings.*field = value;
    kernel.configure(settings);
}

} // namespace gr::poltrack
