// SPDX-License-Identifier: GPL-3.0-or-later

#include "conversions.h"

namespace gr::poltrack::bindings {
namespace {

//! Null unless the value is an array of numbers: NumPy would also convert None and
//! strings.
complex_array numbers(const py::object& value)
{
    const py::array array = py::array::ensure(value);
    const bool numeric =
        array && std::string("iufc").find(array.dtype().kind()) != std::string::npos;
    return numeric ? complex_array::ensure(array)
                   : py::reinterpret_steal<complex_array>(py::handle());
}

} // namespace

std::string describe(const py::object& value)
{
    std::string type = py::str(py::type::of(value).attr("__name__"));
    const py::array array = py::array::ensure(value);
    if (!array || array.ndim() == 0) {
        return type;
    }
    return type + " of shape " + std::string(py::str(array.attr("shape"))) +
           " and type " + std::string(py::str(array.dtype()));
}

modulation to_modulation(const py::object& format,
                         const std::vector<double>& probabilities)
{
    if (py::isinstance<modulation>(format)) {
        auto given = format.cast<modulation>();
        if (probabilities.empty()) {
            return given;
        }
        return given.name() == "custom" ? modulation(given.points(), probabilities)
                                        : modulation(given.name(), probabilities);
    }
    if (py::isinstance<py::str>(format)) {
        return { format.cast<std::string>(), probabilities };
    }
    if (py::isinstance<digital::constellation>(format)) {
        return { format.cast<digital::constellation_sptr>(), probabilities };
    }
    const complex_array points = numbers(format);
    if (points && points.ndim() == 1) {
        return { std::vector<gr_complex>(points.data(), points.data() + points.size()),
                 probabilities };
    }
    if (points && points.ndim() == 2 && points.shape(1) == 2) {
        std::vector<modulation::point> pairs;
        pairs.reserve(points.shape(0));
        for (py::ssize_t row = 0; row < points.shape(0); ++row) {
            pairs.push_back({ points.at(row, 0), points.at(row, 1) });
        }
        return { pairs, probabilities };
    }
    throw py::value_error("format must be a name, a 1-D or M x 2 array of points, or a "
                          "constellation object, not " +
                          describe(format));
}

uint64_t to_seed(const py::object& seed)
{
    try {
        return seed.attr("__index__")().cast<uint64_t>();
    } catch (const std::exception&) {
        throw py::value_error("seed must be a whole number from 0 to 2**64 - 1, not " +
                              std::string(py::repr(seed)));
    }
}

std::optional<jones_matrix> to_initial(const py::object& initial)
{
    if (initial.is_none()) {
        return std::nullopt;
    }
    const complex_array matrix = numbers(initial);
    if (!matrix || matrix.ndim() != 2 || matrix.shape(0) != 2 || matrix.shape(1) != 2) {
        throw py::value_error("initial must be a 2 x 2 matrix or None, not " +
                              describe(initial));
    }
    return jones_matrix{
        matrix.at(0, 0), matrix.at(0, 1), matrix.at(1, 0), matrix.at(1, 1)
    };
}

complex_array from_jones(const jones_matrix& matrix)
{
    return complex_array({ 2, 2 }, matrix.data());
}

py::tuple for_each_polarization(std::pair<double, double> values, size_t polarizations)
{
    if (polarizations == 2) {
        return py::make_tuple(values.first, values.second);
    }
    return py::make_tuple(values.first);
}

dual_array::dual_array(size_t length, size_t rows)
    : array(std::vector<size_t>{ rows, length }),
      size(length),
      x(array.mutable_data()),
      y(x + (rows - 1) * size)
{
}

dual_array::dual_array(const py::object& samples, const std::string& name, size_t rows)
    : array(numbers(samples))
{
    const bool fits =
        array && (array.ndim() == 2 ? static_cast<size_t>(array.shape(0)) == rows
                                    : array.ndim() == 1 && rows == 1);
    if (!fits) {
        throw py::value_error(name + " must be a " + std::to_string(rows) +
                              " x N array of numbers, not " + describe(samples));
    }
    size = static_cast<size_t>(array.shape(array.ndim() - 1));
    x = const_cast<gr_complex*>(array.data()); // only read, so it may be read-only
    y = x + (rows - 1) * size;
}

} // namespace gr::poltrack::bindings
