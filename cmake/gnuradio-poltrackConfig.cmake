# SPDX-License-Identifier: GPL-3.0-or-later
include(CMakeFindDependencyMacro)
set(ENABLE_TESTING OFF CACHE BOOL "GNU Radio's package would ask for Boost.Test")
find_dependency(Gnuradio 3.10 COMPONENTS blocks fft filter analog digital)
include("${CMAKE_CURRENT_LIST_DIR}/gnuradio-poltrackTargets.cmake")
