# SPDX-License-Identifier: GPL-3.0-or-later
# A Python that the user or pip names wins over the one that GNU Radio's package sets.
set(chosen_python "${Python_EXECUTABLE}")

set(ENABLE_TESTING OFF) # GNU Radio's package would ask for Boost.Test
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft filter analog digital)
find_package(hwy 1.0 REQUIRED)
find_package(Eigen3 3.3 REQUIRED NO_MODULE)

if(NOT chosen_python)
    set(Python_EXECUTABLE "${PYTHON_EXECUTABLE}")
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

execute_process(COMMAND "${Python_EXECUTABLE}" -c "from gnuradio import gr, digital"
                RESULT_VARIABLE import_failed ERROR_VARIABLE import_error)
if(import_failed)
    message(FATAL_ERROR
        "${Python_EXECUTABLE} cannot import GNU Radio. Use the distribution's Python, or an "
        "environment made by `${PYTHON_EXECUTABLE} -m venv --system-site-packages DIR`. If "
        "the error below is about NumPy, pip has hidden the distribution's: run "
        "`pip uninstall numpy`.\n${import_error}")
endif()

# Bindings see GNU Radio's classes only through the pybind11 that it was built with: the
# one beside it comes first.
get_filename_component(gnuradio_prefix "${Gnuradio_DIR}/../../.." ABSOLUTE)
find_package(pybind11 CONFIG QUIET NO_DEFAULT_PATH PATHS "${gnuradio_prefix}" "${gnuradio_prefix}/..")
find_package(pybind11 CONFIG REQUIRED)

execute_process(
    COMMAND "${Python_EXECUTABLE}" -c
            "import re; from gnuradio.gr import gr_python as m; print(int(re.search(rb'__pybind11_internals_v(\\d+)', open(m.__file__, 'rb').read())[1]))"
    OUTPUT_VARIABLE gnuradio_internals OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
if(pybind11_VERSION VERSION_GREATER_EQUAL 3 AND gnuradio_internals LESS 6)
    message(FATAL_ERROR
        "Found pybind11 ${pybind11_VERSION} in ${pybind11_DIR}, but GNU Radio was built with "
        "pybind11 2, and the module would fail on import. Install the distribution's "
        "(`apt install pybind11-dev`) and configure an empty build folder again.")
endif()
