# SPDX-License-Identifier: GPL-3.0-or-later
set(ENABLE_TESTING OFF) # GNU Radio's package would ask for Boost.Test
set(ENABLE_PYTHON OFF CACHE BOOL "GNU Radio's own Python helpers, which this module does not use")
find_package(Gnuradio 3.10 QUIET COMPONENTS blocks fft filter analog digital)
if(NOT Gnuradio_FOUND)
    message(FATAL_ERROR "GNU Radio 3.10 was not found. On Debian: `apt install gnuradio-dev`.")
endif()
find_package(hwy 1.0 REQUIRED)
find_package(Eigen3 3.3 REQUIRED NO_MODULE)
# GNU Radio depends on FFTW, so it is there.
find_path(FFTW_INCLUDE_DIR fftw3.h REQUIRED)
find_library(FFTW_LIBRARY fftw3f REQUIRED)
if(NOT POLTRACK_PYTHON)
    return()
endif()

# GNU Radio imports only in the Python that it was built for, which may not be first on PATH.
file(STRINGS "${Gnuradio_CONFIG}" gnuradio_python REGEX "set\\(PYTHON_EXECUTABLE ")
string(REGEX REPLACE ".*PYTHON_EXECUTABLE \"?([^\")]*).*" "\\1" gnuradio_python "${gnuradio_python}")
if(NOT Python_EXECUTABLE AND EXISTS "${gnuradio_python}")
    set(Python_EXECUTABLE "${gnuradio_python}")
endif()
find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)

# pip hides the environment from a build through PYTHONPATH.
if(SKBUILD)
    set(ignore_environment -E)
endif()
execute_process(
    COMMAND "${Python_EXECUTABLE}" ${ignore_environment} "${CMAKE_CURRENT_LIST_DIR}/gnuradio_facts.py"
    OUTPUT_VARIABLE facts OUTPUT_STRIP_TRAILING_WHITESPACE
    RESULT_VARIABLE import_failed ERROR_VARIABLE import_error)
if(import_failed)
    message(FATAL_ERROR
        "${Python_EXECUTABLE} cannot import GNU Radio. Use ${gnuradio_python}, or an environment "
        "made by `${gnuradio_python} -m venv --system-site-packages DIR`. If the error below is "
        "about NumPy, pip has hidden the distribution's: run `pip uninstall numpy`.\n"
        "${import_error}")
endif()
list(GET facts 0 gnuradio_numpy)
list(GET facts 1 gnuradio_internals)

# Bindings see GNU Radio's classes only through the pybind11 that it was built with, so the
# one beside it comes first.
get_filename_component(gnuradio_prefix "${Gnuradio_DIR}/../../.." ABSOLUTE)
find_package(pybind11 CONFIG QUIET NO_DEFAULT_PATH PATHS "${gnuradio_prefix}" "${gnuradio_prefix}/..")
find_package(pybind11 CONFIG QUIET)
if(NOT pybind11_FOUND)
    message(FATAL_ERROR "pybind11 was not found. On Debian: `apt install pybind11-dev`.")
elseif(pybind11_VERSION VERSION_GREATER_EQUAL 3 AND gnuradio_internals LESS 6)
    message(FATAL_ERROR
        "Found pybind11 ${pybind11_VERSION} in ${pybind11_DIR}, but GNU Radio was built with "
        "pybind11 2, and the module would fail on import. Install the distribution's "
        "(`apt install pybind11-dev`) and configure an empty build folder again.")
endif()
