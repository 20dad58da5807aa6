// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include "dsp/types.h"

#include <gnuradio/io_signature.h>
#include <gnuradio/types.h>

#include <mutex>

namespace gr::poltrack {

using guard = std::lock_guard<std::mutex>;

inline io_signature::sptr complex_ports(int count)
{
    return io_signature::make(count, count, sizeof(gr_complex));
}

//! Two consecutive ports as X and Y.
inline dsp::dual_in dual_input(const gr_vector_const_void_star& items, size_t first = 0)
{
    return { static_cast<const gr_complex*>(items[first]),
             static_cast<const gr_complex*>(items[first + 1]) };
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
