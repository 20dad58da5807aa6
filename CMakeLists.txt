# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.20)
set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, Debug or RelWithDebInfo")
# pyproject.toml has the version, for pip, CMake and conda alike.
file(STRINGS pyproject.toml version REGEX "^version = ")
string(REGEX MATCH "[0-9.]+" version "${version}")
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS pyproject.toml)
project(gr-poltrack VERSION ${version} LANGUAGES CXX C
        DESCRIPTION "Blind polarization and phase tracking for GNU Radio")

option(POLTRACK_PYTHON "Build the Python package, the command and the GRC blocks" ON)
option(POLTRACK_UNITY "Compile each target as one file, which is faster" ON)
set(POLTRACK_PYTHON_DIR "" CACHE STRING "Where Python modules go, relative to the prefix")
set(POLTRACK_SANITIZE "" CACHE STRING "Sanitizers, as address,undefined or thread")

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0 CACHE STRING "Sources compiled as one file; 0 is all of a target")
if(MSVC)
    add_compile_options(/bigobj /utf-8 /permissive-)
    add_compile_definitions(NOMINMAX)
    set(CMAKE_WINDOWS_EXPORT_ALL_SYMBOLS ON) # The bindings also call the algorithms.
else()
    add_compile_options(-Wall -Wextra)
endif()
if(POLTRACK_SANITIZE)
    add_compile_options(-fsanitize=${POLTRACK_SANITIZE} -fno-sanitize-recover=all -O1 -g1)
    add_compile_definitions(POLTRACK_CHECK_READS)
    add_link_options(-fsanitize=${POLTRACK_SANITIZE})
    # These are for code that takes longer to compile than to run. It keeps every check, but as a call.
    set(seldom_run -Og)
    if(POLTRACK_SANITIZE MATCHES address AND CMAKE_CXX_COMPILER_ID STREQUAL GNU)
        list(APPEND seldom_run --param=asan-instrumentation-with-call-threshold=0)
    endif()
endif()

# A wheel keeps everything inside the Python package.
if(SKBUILD)
    set(POLTRACK_PYTHON_DIR .)
    set(CMAKE_INSTALL_LIBDIR gnuradio/poltrack/lib)
    set(CMAKE_INSTALL_BINDIR gnuradio/poltrack) # Windows looks for a DLL beside the module.
    set(CMAKE_INSTALL_DATADIR gnuradio/poltrack/share)
    set(CMAKE_PLATFORM_NO_VERSIONED_SONAME ON)
endif()
include(GNUInstallDirs)
include(cmake/Dependencies.cmake)

add_subdirectory(lib)
if(POLTRACK_PYTHON)
    add_subdirectory(python/poltrack)
    install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
    install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/poltrack
            USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE)
endif()
if(NOT SKBUILD)
    include(cmake/Packaging.cmake)
    enable_testing()
    add_subdirectory(tests)
endif()
