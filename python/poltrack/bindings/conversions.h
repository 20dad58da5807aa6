// SPDX-License-Identifier: GPL-3.0-or-later

#pragma once

#include <gnuradio/poltrack/modulation.h>
#include <gnuradio/sync_block.h>

#include <pybind11/complex.h>
#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>

// Between Python's values and the blocks'. Each raises ValueError, naming the argument.
namespace gr::poltrack::bindings {

namespace py = pybind11;
using namespace pybind11::literals;

using complex_array = py::array_t<gr_complex, py::array::c_style | py::array::forcecast>;

template <typename Block, typename... Bases>
using block_class = py::class_<Block, Bases..., std::shared_ptr<Block>>;

//! Its type, with its shape if it is an array, for a message.
std::string describe(const py::object& value);

modulation to_modulation(const py::object& format,
                         const std::vector<double>& probabilities = {});
uint64_t to_seed(const py::object& seed);
std::optional<jones_matrix> to_initial(const py::object& initial);
complex_array from_jones(const jones_matrix& matrix);

template <typename Block>
void set_format(Block& block, const py::object& format)
{
    block.set_format(to_modulation(format));
}

//! The number of polarizations that a block's ports are for.
inline size_t polarizations_of(const io_signature::sptr& ports)
{
    return static_cast<size_t>(ports->max_streams());
}

//! The values of X and Y as a tuple, or that of X alone.
py::tuple for_each_polarization(std::pair<double, double> values, size_t polarizations);

//! A 2 x N or 1 x N array and its rows, which stay usable while the GIL is released. A
//! single row is both x and y, and may be given as a 1-D array.
struct dual_array {
    explicit dual_array(size_t length, size_t rows = 2);
    dual_array(const py::object& samples, const std::string& name, size_t rows = 2);

    complex_array array;
    size_t size;
    gr_complex* x;
    gr_complex* y;
};

void bind_link(py::module_& module);
void bind_trackers(py::module_& module);
void bind_stages(py::module_& module);
void bind_carriers(py::module_& module);
void bind_receiver(py::module_& module);
void bind_internals(py::module_& module);

} // namespace gr::poltrack::bindings
