# SPDX-License-Identifier: GPL-3.0-or-later
include(${CMAKE_CURRENT_LIST_DIR}/Remedy.cmake)

set(ENABLE_TESTING OFF) # GNU Radio's package would ask for Boost.Test
set(ENABLE_PYTHON OFF CACHE BOOL "GNU Radio's own Python helpers, which this module does not use")
find_package(Gnuradio 3.10 QUIET COMPONENTS blocks fft filter analog digital)
if(NOT Gnuradio_FOUND)
    stop_with_remedy("GNU Radio 3.10 was not found, or not all that a build against it needs."
        gnuradio-dev "gnuradio-core libboost-devel gmp")
endif()
find_package(hwy 1.0 QUIET)
if(NOT hwy_FOUND)
    stop_with_remedy("Highway 1 was not found." libhwy-dev libhwy)
endif()
# Asked for version 3.3, Eigen 5 would turn itself down.
find_package(Eigen3 QUIET NO_MODULE)
if(NOT Eigen3_FOUND OR Eigen3_VERSION VERSION_LESS 3.3)
    stop_with_remedy("Eigen 3.3 or later was not found." libeigen3-dev eigen)
endif()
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
find_package_source(package_source)
if(import_failed AND package_source STREQUAL conda)
    message(FATAL_ERROR
        "${Python_EXECUTABLE} cannot import GNU Radio. Activate GNU Radio's conda environment, "
        "and configure an empty build folder again.\n${import_error}")
elseif(import_failed)
    message(FATAL_ERROR
        "${Python_EXECUTABLE} cannot import GNU Radio. Use ${gnuradio_python}, or an environment "
        "made by `${gnuradio_python} -m venv --system-site-packages DIR`. If the error below is "
        "about NumPy, pip has hidden the distribution's: run "
        "`pip uninstall numpy scipy matplotlib h5py`.\n"
        "${import_error}")
endif()
list(GET facts 0 gnuradio_numpy)
list(GET facts 1 gnuradio_tag)
include(${CMAKE_CURRENT_LIST_DIR}/Pybind11.cmake)
