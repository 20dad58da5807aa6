# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.20)
set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, Debug or RelWithDebInfo")
project(gr-poltrack VERSION 0.1.0 LANGUAGES CXX C
        DESCRIPTION "Blind polarization and phase tracking for GNU Radio")

option(POLTRACK_UNITY "Compile the blocks, and the bindings, as one file each" ON)

set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_UNITY_BUILD_BATCH_SIZE 0)
add_compile_options(-Wall -Wextra)

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)

add_subdirectory(lib)
add_subdirectory(python/poltrack)

configure_file(apps/poltrack.in apps/poltrack @ONLY)
install(PROGRAMS ${PROJECT_BINARY_DIR}/apps/poltrack TYPE BIN)
install(DIRECTORY include/gnuradio TYPE INCLUDE)
install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/examples/poltrack
        USE_SOURCE_PERMISSIONS PATTERN __pycache__ EXCLUDE)

enable_testing()
add_subdirectory(tests)
