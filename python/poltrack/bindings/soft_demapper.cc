// SPDX-License-Identifier: GPL-3.0-or-later

#include "scoring.h"

#include <gnuradio/poltrack/soft_demapper.h>

namespace gr::poltrack::bindings {
namespace {

std::vector<double> to_snr_db(const py::object& value)
{
    if (value.is_none()) {
        return {};
    }
    const py::array array = py::array::ensure(value);
    if (!array || std::string("iuf").find(array.dtype().kind()) == std::string::npos ||
        array.ndim() > 1 || array.size() == 0) {
        throw py::value_error("snr_db must be None, a number or a pair of numbers, not " +
                              std::string(py::repr(value)));
    }
    const auto numbers =
        py::array_t<double, py::array::c_style | py::array::forcecast>::ensure(array);
    return { numbers.data(), numbers.data() + numbers.size() };
}

/*
 * NumPy asks Linux for huge pages under a large array, but gets them only where the array
 * covers one whole. The small pages at its ends would take a tenth of the time of
 * process(). So a large array begins at a huge page, and has room to the end of its last.
 */
py::array_t<float> output_array(size_t size)
{
    constexpr size_t huge_page = size_t{ 2 } << 20U; // bytes
    constexpr size_t page_floats = huge_page / sizeof(float);
    if (size < 4 * page_floats) {
        return py::array_t<float>(static_cast<py::ssize_t>(size));
    }
    py::array_t<float> room(static_cast<py::ssize_t>(size + 2 * page_floats));
    void* first = room.mutable_data();
    auto bytes = static_cast<size_t>(room.nbytes());
    std::align(huge_page, size * sizeof(float), first, bytes);
    return py::array_t<float>(
        static_cast<py::ssize_t>(size), static_cast<float*>(first), room);
}

py::array_t<float> soft_bits_of(soft_demapper& block, const py::object& samples)
{
    const dual_array in(samples, "samples", polarizations_of(block.input_signature()));
    py::array_t<float> ratios = output_array(in.size * block.bits_per_symbol());
    float* out = ratios.mutable_data();
    {
        const py::gil_scoped_release released;
        block.process(in.x, in.y, out, in.size);
    }
    return ratios;
}

} // namespace

void bind_soft_demapper(py::module_& module)
{
    block_class<soft_demapper, sync_interpolator, sync_block, block, basic_block>(
        module, "soft_demapper")
        .def(py::init([](const py::object& format,
                         const py::object& snr_db,
                         double limit,
                         int64_t polarizations) {
                 return soft_demapper::make(
                     to_modulation(format), to_snr_db(snr_db), limit, polarizations);
             }),
             "format"_a,
             "snr_db"_a = py::none(),
             "limit"_a = 20.0,
             "polarizations"_a = 2)
        .def("process", &soft_bits_of, "samples"_a)
        .def("reset", &soft_demapper::reset)
        .def("snr_db",
             [](const soft_demapper& self) {
                 return for_each_polarization(self.snr_db(),
                                              polarizations_of(self.input_signature()));
             })
        .def(
            "set_snr_db",
            [](soft_demapper& self, const py::object& snr_db) {
                self.set_snr_db(to_snr_db(snr_db));
            },
            "snr_db"_a);
}

} // namespace gr::poltrack::bindings
