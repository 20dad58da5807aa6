# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.20)
project(poltrack-link CXX C)

find_package(gnuradio-poltrack REQUIRED)
add_executable(link link.cc)
target_link_libraries(link gnuradio::gnuradio-poltrack gnuradio::gnuradio-blocks)
