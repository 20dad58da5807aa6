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

//! A 2 x N array and its rows, which stay usable while the GIL is released.
struct dual_array {
    explicit dual_array(size_t length);
    dual_array(const py::object& samples, const std::string& name);

    complex_array array;
    size_t size;
    gr_complex* x;
    gr_complex* y;
};

void bind_link(py::module_& module);
void bind_trackers(py::module_& module);
void bind_stages(py::module_& module);
void bind_receiver(py::module_& module);
void bind_internals(py::module_& module);

} // namespace gr::poltrack::bindings
