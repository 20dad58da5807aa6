# SPDX-License-Identifier: GPL-3.0-or-later
# Bindings see GNU Radio's classes only if pybind11 gives both the same tag, to the letter.
# The tag is the version of pybind11's internals, and a suffix that names the compiler.

# The pybind11 beside GNU Radio is the likeliest to be the one that it was built with.
get_filename_component(gnuradio_prefix "${Gnuradio_DIR}/../../.." ABSOLUTE)
find_package(pybind11 CONFIG QUIET NO_DEFAULT_PATH PATHS "${gnuradio_prefix}" "${gnuradio_prefix}/..")
find_package(pybind11 CONFIG QUIET)
if(NOT pybind11_FOUND)
    stop_with_remedy("pybind11 was not found." pybind11-dev pybind11)
endif()
if(NOT gnuradio_tag MATCHES "^v([0-9]+)(.*)$")
    message(WARNING "GNU Radio's pybind11 tag was not found, so the module may fail on import.")
    return()
endif()
set(internals_version ${CMAKE_MATCH_1})
set(tag_suffix "${CMAKE_MATCH_2}")

# The version stands for a layout in memory, so it must be one that this pybind11 has.
set(internals_header "${pybind11_INCLUDE_DIR}/pybind11/detail/internals.h")
if(EXISTS "${internals_header}")
    file(STRINGS "${internals_header}" is_offered REGEX "define PYBIND11_INTERNALS_VERSION ${internals_version}$")
endif()
if(NOT is_offered)
    stop_with_remedy(
        "GNU Radio was built with another pybind11 than the ${pybind11_VERSION} in ${pybind11_DIR}, \
and the module would fail on import. It needs the one whose internals have version ${internals_version}."
        pybind11-dev "pybind11 pybind11-abi=${internals_version}")
endif()

# The suffix is taken over. A compiler that can link to GNU Radio's libraries shares their ABI.
set(pybind11_tag_definitions
    PYBIND11_INTERNALS_VERSION=${internals_version}
    PYBIND11_COMPILER_TYPE="${tag_suffix}" PYBIND11_STDLIB="" PYBIND11_BUILD_ABI="")
message(STATUS "Using pybind11 ${pybind11_VERSION} with GNU Radio's tag, ${gnuradio_tag}")
